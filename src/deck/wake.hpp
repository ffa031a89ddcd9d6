#pragma once

#include <map>
#include <memory>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "deck/section.hpp"
#include "io/wake_file.hpp"

namespace hornbeam {

inline constexpr Part wake_key{"wake", "its short-range wake, or a list of wakes that add"};
extern const KeyTable wake_keys;
extern const KeyTable wake_column_keys;
std::vector<std::string_view> wake_names();

/// Rewrites an element's `wake: slac` as `wake: {name: slac}`, which can take further keys.
void spell_out_wake(Node& element);

/// Reads the elements' wakes. Each model is built once, and equal wakes are one object.
class WakeReader {
 public:
  /// Null if the element has none, or its scale is 0. Throws InputError.
  std::shared_ptr<const Wake> read(const Section& element, const Extent& body);

  std::vector<std::string> notices;

 private:
  using Share = std::pair<const WakeFile*, double>;  ///< a model and its factor

  const WakeFile& model_of(const Section& wake, const Section& element);

  std::map<std::string, WakeFile> models_;
  std::map<std::tuple<std::vector<Share>, double, double>, std::shared_ptr<const Wake>> wakes_;
};

}  // namespace hornbeam

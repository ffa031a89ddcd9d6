#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "core/dimension.hpp"
#include "core/frame.hpp"

namespace hornbeam {

class Element;
class FieldGrid;
struct Wake;

/// A field along an axis. z (m) ascends strictly; the values are in SI.
struct AxisTable {
  std::vector<double> z;
  std::vector<double> value;
  std::vector<double> imaginary{};  ///< empty unless it is complex, with the time factor exp(+i omega t)
};

enum class ParameterKind { quantity, integer, flag, choice, name, map_file, map_columns };
enum class Presence { required, optional };
enum class Range { any, positive, non_negative };

/// Quantities and integers are doubles in SI, a choice or name is its word, and a file arrives loaded.
using ParameterValue =
    std::variant<std::monostate, double, bool, std::string, AxisTable, std::shared_ptr<const FieldGrid>>;

/// One row of an element's parameter table, which drives validation and the reference page.
struct Parameter {
  std::string_view name;
  std::string_view description;
  ParameterKind kind = ParameterKind::quantity;
  /// A quantity's dimension; where there are two, the element decides which one fits.
  std::vector<Dimension> dimensions{dimension::none};
  Presence presence = Presence::required;
  ParameterValue fallback{};  ///< the value of an optional parameter that is left out, if it has one
  Range range = Range::any;
  std::vector<std::string_view> choices{};
};

/// The parameters given to one element, already checked against its table, with fallbacks filled in.
struct ParameterValues {
  std::map<std::string, ParameterValue, std::less<>> values;
  /// The dimension of each quantity or table that was written with a unit.
  std::map<std::string, Dimension, std::less<>> written_dimensions;

  [[nodiscard]] bool has(const std::string& name) const { return values.contains(name); }

  template <class T = double>
  [[nodiscard]] const T& get(const std::string& name) const {
    return std::get<T>(values.at(name));
  }

  [[nodiscard]] double get_or(const std::string& name, double otherwise) const {
    return has(name) ? get(name) : otherwise;
  }
};

/// A fault that the table cannot express. The deck adds the file and line of `parameter`.
class ParameterError : public std::runtime_error {
 public:
  ParameterError(std::string parameter_name, const std::string& cause, std::string remedy_text)
      : std::runtime_error(cause), parameter(std::move(parameter_name)), remedy(std::move(remedy_text)) {}

  std::string parameter;
  std::string remedy;
};

struct ElementType {
  std::string_view name;
  std::string_view description;
  std::vector<Parameter> parameters;  ///< besides name, type and placement, which all elements have
  std::function<std::shared_ptr<const Element>(const ParameterValues&)> build;  ///< may throw ParameterError
};

std::span<const ElementType> element_types();

/// A line is divided into legs, numbered from 0. A particle is on one, and meets only what belongs to it.
inline constexpr int every_leg = -1;

/// Whether what is placed on the leg `own` is met by a particle on `leg`.
constexpr bool covers_leg(int own, int leg) { return own == leg || own == every_leg; }

struct PlacedElement {
  std::string name;
  std::string type;
  Frame frame;  ///< the element's own coordinates, in the laboratory
  std::shared_ptr<const Element> element;
  int leg = 0;
  int next_leg = 0;  ///< of a Junction
  std::shared_ptr<const Wake> wake{};
};

}  // namespace hornbeam

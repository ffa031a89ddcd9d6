#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "io/hdf5/hdf5.hpp"

namespace hornbeam::openpmd {

/// Powers of length, mass, time and current.
struct UnitPowers {
  double length = 0;
  double mass = 0;
  double time = 0;
  double current = 0;

  friend bool operator==(const UnitPowers&, const UnitPowers&) = default;
};

/// Some particles' values from the records of a species group, to which it refers. Throws hdf5::Error.
class Records {
 public:
  /// Of the first particle alone, if there is one.
  explicit Records(const hdf5::Node& group);
  /// Of this rank's share. Throws InputError if that is too large.
  Records(const hdf5::Node& group, const SourceLocation& where, const Communicator& ranks);

  [[nodiscard]] std::size_t count_in_file() const { return count_; }
  [[nodiscard]] std::size_t count() const { return share_.size(); }

  /// A dataset or a constant, in units of `unit`, which is given in SI. A value that the file gives for the
  /// whole macroparticle becomes that of one particle. `axis` is empty or such as "/x".
  [[nodiscard]] std::optional<std::vector<double>> component(const std::string& record,
                                                             const std::string& axis = "",
                                                             double unit = 1) const;
  /// The same with its offset added. It must be there.
  [[nodiscard]] std::vector<double> coordinate(const std::string& record, const std::string& axis,
                                               double unit = 1) const;
  [[nodiscard]] Vec3Array vectors(const std::string& record, double unit) const;
  [[nodiscard]] std::vector<std::int64_t> ids() const;

  /// Writers put these on the record or on its components, or leave them out.
  [[nodiscard]] UnitPowers unit_powers(const std::string& record, const std::string& axis = "") const;

 private:
  [[nodiscard]] std::optional<hdf5::Node> find_sized(const std::string& name) const;
  void undo_weighting(const std::string& record, std::vector<double>& values) const;

  const hdf5::Node& group_;
  std::size_t count_ = 0;
  Communicator::Share share_;
};

}  // namespace hornbeam::openpmd

#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "deck/astra/keys.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam::astra {

/// One element of a namelist: the values that its arrays have at one index.
struct Entry {
  const Keys& keys;
  int index;
  std::string name;  ///< in the lattice
  Findings& findings;

  [[nodiscard]] double number(std::string_view key, double otherwise = 0) const {
    return keys.number(key, otherwise, index);
  }
  [[nodiscard]] bool flag(std::string_view key, bool otherwise = false) const {
    return keys.flag(key, otherwise, index);
  }
  [[nodiscard]] std::string text(std::string_view key) const { return keys.text(key, "", index); }
  [[nodiscard]] const SourceLocation& where(std::string_view key) const { return keys.where(key, index); }
  [[nodiscard]] Node quantity(std::string_view key, std::string_view unit, double otherwise = 0) const {
    return keys.quantity(key, unit, otherwise, index);
  }
  /// Some value that stands for `key`, at its line.
  [[nodiscard]] Node value_for(std::string_view key, std::string value) const {
    return Node::scalar(std::move(value), where(key));
  }
  [[noreturn]] void fail(std::string_view key, const std::string& cause, const std::string& remedy) const {
    keys.fail(key, cause, remedy, index);
  }

  /// An element with its name, type and z, at the line of `key`.
  [[nodiscard]] Node element(std::string_view key, const std::string& type, double z) const;
  /// Adds the offsets and turns, whose keys begin with `prefix`, to those of its design.
  void misalign(Node& element, const std::string& prefix, const Vec3& shift = {}, double roll = 0) const;
  /// Whether the entry has no value for `key`, which is a fault if one of `strengths` is not zero.
  [[nodiscard]] bool lacks(std::string_view key, const std::vector<std::string_view>& strengths) const;
};

// These add an entry's elements to the document's lattice, unless ASTRA ignores it. They throw InputError.
void add_cavity(const Entry& entry, bool is_phased, Node& lattice);
void add_solenoid(const Entry& entry, Node& lattice);
void add_quadrupole(const Entry& entry, Node& lattice);
void add_dipole(const Entry& entry, Node& lattice);
/// One that has several parts is a line, which goes into `lines`.
void add_aperture(const Entry& entry, Node& lattice, Node& lines);

}  // namespace hornbeam::astra

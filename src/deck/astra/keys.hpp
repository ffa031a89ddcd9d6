#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "deck/astra/namelist.hpp"
#include "deck/nodes.hpp"

namespace hornbeam::astra {

enum class Kind : std::uint8_t { flag, number, text, pair, any };

/// Some keys of a namelist that are alike.
struct KeyRow {
  std::string_view names;  ///< parted by blanks. One that ends in * stands for all that begin so
  Kind kind = Kind::number;
  std::size_t rank = 0;  ///< the number of subscripts
  /// If not empty, the keys would change the physics in a way that is not built, and this is the remedy. They
  /// are then a fault unless they are false, empty or the number `harmless`.
  std::string_view refusal{};
  double harmless = 0;
};

struct Setting {
  std::string text;
  std::array<double, 2> numbers{};  ///< a flag is 0 or 1
  SourceLocation where;
  std::string label;
};

/// The values of a namelist, checked against its table. Names are in any letter case, and a key that is no
/// array has the index 1.
class Keys {
 public:
  Keys(std::span<const KeyRow> table, SourceLocation where) : table_(table), where_(std::move(where)) {}

  [[nodiscard]] bool knows(std::string_view name) const { return row_of(name) != nullptr; }
  [[nodiscard]] bool refuses(std::string_view name) const {
    return knows(name) && !row_of(name)->refusal.empty();
  }
  [[nodiscard]] std::vector<std::string_view> names() const;
  /// A later value replaces an earlier one. Throws InputError.
  void assign(const Assignment& assignment);
  /// Adds a fault for each value that the table refuses.
  void refuse_unsupported(Findings& findings) const;

  /// Of an array of rank 2, `part` is the first subscript and `index` the second.
  [[nodiscard]] const Setting* find(std::string_view name, int index = 1, int part = 1) const;
  [[nodiscard]] bool has(std::string_view name, int index = 1) const { return find(name, index) != nullptr; }
  [[nodiscard]] double number(std::string_view name, double otherwise = 0, int index = 1) const;
  [[nodiscard]] bool flag(std::string_view name, bool otherwise = false, int index = 1) const;
  [[nodiscard]] std::string text(std::string_view name, std::string_view otherwise = "", int index = 1) const;
  /// The key's line, or else the list's.
  [[nodiscard]] const SourceLocation& where(std::string_view name = "", int index = 1) const;
  /// Those from 1 up for which any array has a value, ascending.
  [[nodiscard]] std::vector<int> indices() const;
  /// Whether --set has given an array a value at this index.
  [[nodiscard]] bool is_overridden(int index) const;
  /// That of the first assignment with this index that has one.
  [[nodiscard]] std::string label(int index) const;

  /// The key's number with ASTRA's `unit`, at the key's line.
  [[nodiscard]] Node quantity(std::string_view name, std::string_view unit, double otherwise = 0,
                              int index = 1) const;
  /// Throws an InputError at the key's line.
  [[noreturn]] void fail(std::string_view name, const std::string& cause, const std::string& remedy,
                         int index = 1) const;

 private:
  struct Place {
    int index = 1;
    std::string name;  ///< in lower case
    int part = 1;

    friend bool operator<(const Place& a, const Place& b) {
      return std::tie(a.index, a.name, a.part) < std::tie(b.index, b.name, b.part);
    }
  };

  [[nodiscard]] const KeyRow* row_of(std::string_view name) const;

  std::span<const KeyRow> table_;
  SourceLocation where_;
  std::map<Place, Setting> values_;
};

}  // namespace hornbeam::astra

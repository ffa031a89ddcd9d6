#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "hornbeam/core/error.hpp"
#include "io/named_column.hpp"
#include "io/output_file.hpp"

// GDF, the file format of the General Particle Tracer (GPT): named blocks, which may be nested in groups.
namespace hornbeam {

struct GdfBlock {
  std::string name;
  std::uint32_t type = 0;          ///< the format's type word
  std::uint32_t bytes = 0;         ///< of the payload
  std::uint64_t offset = 0;        ///< of the payload in the file
  std::vector<GdfBlock> children;  ///< of a group, whose own payload is its value

  [[nodiscard]] bool is_group() const;
  /// An array of numbers of any type.
  [[nodiscard]] bool is_column() const;
  /// The numbers that it holds.
  [[nodiscard]] std::size_t count() const;
};

using GdfColumn = NamedColumn;

/// Columns by name, in the file's order. They may differ in length, and their values need not be finite.
struct GdfColumns {
  SourceLocation where;
  std::vector<GdfColumn> columns;

  /// The column of exactly this name, or else the only one that differs from it in letter case, or else null.
  [[nodiscard]] const std::vector<double>* find(std::string_view name) const;
  /// As find(), but throws an InputError that lists the columns there are.
  [[nodiscard]] const std::vector<double>& at(std::string_view name) const;
};

/// Checks the structure of the whole file on opening, and reads payloads on request. Throws InputError.
class GdfReader {
 public:
  explicit GdfReader(const std::filesystem::path& path);

  [[nodiscard]] const SourceLocation& where() const { return where_; }
  /// Those at the top level.
  [[nodiscard]] const std::vector<GdfBlock>& blocks() const { return blocks_; }

  /// This rank's share of them. Empty if the block holds no numbers.
  std::vector<double> numbers(const GdfBlock& block, const Communicator& ranks);
  /// The value of a group or a single-valued block, if it is a number.
  std::optional<double> number(const GdfBlock& block);
  /// This rank's share of the columns among `blocks`.
  GdfColumns columns(const std::vector<GdfBlock>& blocks, const Communicator& ranks);

 private:
  std::vector<GdfBlock> read_level(int depth);
  GdfBlock read_block_header();
  void read_bytes(std::uint64_t offset, void* target, std::size_t count);
  [[noreturn]] void fail(const std::string& cause) const;

  SourceLocation where_;
  std::ifstream stream_;
  std::uint64_t size_ = 0;
  std::uint64_t next_ = 0;  // the offset of the next block header
  std::size_t block_count_ = 0;
  std::vector<GdfBlock> blocks_;
};

/// The file appears whole or not at all, and equal data give equal bytes. Throws RunError.
class GdfWriter {
 public:
  static constexpr std::size_t longest_name = 15;

  explicit GdfWriter(const std::filesystem::path& path);

  void add_column(std::string_view name, std::span<const double> values);
  void add_number(std::string_view name, double value);
  void add_text(std::string_view name, std::string_view text);
  void begin_group(std::string_view name, double value);
  void end_group();
  void commit() { output_.commit(); }

 private:
  void add_block(std::string_view name, std::uint32_t type, std::span<const std::byte> payload);

  TextOutput output_;
};

/// By its content.
bool is_gdf_file(const std::filesystem::path& path);

/// The columns of a flat file, such as a field map. Throws InputError, also if there are none.
GdfColumns read_gdf_columns(const std::filesystem::path& path);

/// Throws RunError.
void write_gdf_columns(const std::filesystem::path& path, const std::vector<GdfColumn>& columns);

}  // namespace hornbeam

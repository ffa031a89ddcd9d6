#include "io/gdf.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstring>
#include <limits>
#include <system_error>

#include "core/memory.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

static_assert(std::endian::native == std::endian::little, "GDF files are little-endian");

constexpr std::uint32_t magic_number = 94325877;
constexpr int deepest_nesting = 32;
constexpr std::size_t most_blocks = 5'000'000;

// The bits of a type word.
constexpr std::uint32_t data_mask = 0xFF;
constexpr std::uint32_t text_data = 0x01;
constexpr std::uint32_t double_data = 0x03;
constexpr std::uint32_t no_data = 0x10;
constexpr std::uint32_t opens_group = 0x100;
constexpr std::uint32_t closes_group = 0x200;
constexpr std::uint32_t single_value = 0x400;
constexpr std::uint32_t array_of_values = 0x800;

struct FileHeader {
  std::uint32_t magic = magic_number;
  std::uint32_t creation_time = 0;
  std::array<char, 16> creator{"Hornbeam"};
  std::array<char, 16> destination{};
  std::array<std::uint8_t, 8> versions{1, 1};  // of the format, the creator and the destination
};

struct BlockHeader {
  std::array<char, GdfWriter::longest_name + 1> name{};
  std::uint32_t type = 0;
  std::uint32_t bytes = 0;
};

static_assert(sizeof(FileHeader) == 48 && sizeof(BlockHeader) == 24);

struct NumberType {
  std::uint32_t code;
  std::size_t bytes;
  double (*decode)(const char*);
};

template <typename T>
constexpr NumberType number_type(std::uint32_t code) {
  return {code, sizeof(T), [](const char* bytes) {
            T value{};
            std::memcpy(&value, bytes, sizeof(T));
            return static_cast<double>(value);
          }};
}

const NumberType* find_number_type(std::uint32_t type_word) {
  static constexpr std::array types{number_type<double>(double_data), number_type<std::int32_t>(0x02),
                                    number_type<std::uint8_t>(0x20),  number_type<std::int8_t>(0x30),
                                    number_type<std::uint16_t>(0x40), number_type<std::int16_t>(0x50),
                                    number_type<std::uint32_t>(0x60), number_type<std::uint64_t>(0x70),
                                    number_type<std::int64_t>(0x80),  number_type<float>(0x90)};
  const auto* found = std::ranges::find(types, type_word & data_mask, &NumberType::code);
  return found == types.end() ? nullptr : found;
}

bool is_well_formed(const GdfBlock& block) {
  constexpr std::uint32_t known_bits = 0xFFF;
  const std::uint32_t data = block.type & data_mask;
  const NumberType* number = find_number_type(block.type);
  if (block.type > known_bits || (number == nullptr && data > text_data && data != no_data)) {
    return false;
  }
  if ((block.type & closes_group) != 0) {
    return block.bytes == 0;
  }
  if (((block.type & single_value) != 0) == ((block.type & array_of_values) != 0)) {
    return false;
  }
  return number == nullptr ||
         ((block.type & single_value) != 0 ? block.bytes == number->bytes : block.bytes % number->bytes == 0);
}

std::string_view as_text(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace

bool GdfBlock::is_group() const { return (type & opens_group) != 0; }

bool GdfBlock::is_column() const {
  return !is_group() && (type & array_of_values) != 0 && find_number_type(type) != nullptr;
}

std::size_t GdfBlock::count() const {
  const NumberType* number = find_number_type(type);
  return number == nullptr ? 0 : bytes / number->bytes;
}

const std::vector<double>* GdfColumns::find(std::string_view name) const {
  auto found = std::ranges::find(columns, name, &GdfColumn::name);
  if (found == columns.end()) {
    const auto is_alike = [&](const GdfColumn& column) { return to_lower(column.name) == to_lower(name); };
    if (std::ranges::count_if(columns, is_alike) != 1) {
      return nullptr;
    }
    found = std::ranges::find_if(columns, is_alike);
  }
  return &found->values;
}

const std::vector<double>& GdfColumns::at(std::string_view name) const {
  if (const auto* values = find(name)) {
    return *values;
  }
  std::string names;
  for (const GdfColumn& column : columns) {
    names += (names.empty() ? "" : ", ") + column.name;
    if (constexpr std::size_t longest_list = 500; names.size() > longest_list) {
      names += " and more";
      break;
    }
  }
  throw InputError(where, fmt::format("the file has no column '{}'", name),
                   names.empty() ? "It has no columns at all." : fmt::format("Its columns are {}.", names));
}

GdfReader::GdfReader(const std::filesystem::path& path) : where_{path.string()}, next_(sizeof(FileHeader)) {
  std::error_code error;
  size_ = std::filesystem::file_size(path, error);
  if (!error) {
    stream_.open(path, std::ios::binary);
    error.assign(stream_ ? 0 : errno, std::generic_category());
  }
  if (error) {
    throw InputError(where_, "cannot read the file: " + error.message(), "Check its path and permissions.");
  }
  if (!is_gdf_file(path)) {
    throw InputError(where_, "this is not a GDF file", "A text table becomes one with 'hornbeam convert'.");
  }
  if (size_ < sizeof(FileHeader)) {
    fail("it ends within its header");
  }
  blocks_ = read_level(0);
}

std::vector<GdfBlock> GdfReader::read_level(int depth) {
  if (depth > deepest_nesting) {
    fail(fmt::format("groups are nested more than {} deep", deepest_nesting));
  }
  std::vector<GdfBlock> blocks;
  while (next_ < size_) {
    GdfBlock block = read_block_header();
    if ((block.type & closes_group) != 0) {
      if (depth == 0) {  // a widely used MATLAB writer ends every flat file so
        continue;
      }
      return blocks;
    }
    if (block.is_group()) {
      block.children = read_level(depth + 1);
    }
    blocks.push_back(std::move(block));
  }
  if (depth > 0) {
    fail("it ends within a group");
  }
  return blocks;
}

GdfBlock GdfReader::read_block_header() {
  if (++block_count_ > most_blocks) {
    throw InputError(where_, fmt::format("the GDF file has more than {} blocks", most_blocks),
                     "Write fewer outputs into one file.");
  }
  BlockHeader header;
  read_bytes(next_, &header, sizeof(header));
  GdfBlock block{{header.name.begin(), std::ranges::find(header.name, '\0')},
                 header.type,
                 header.bytes,
                 next_ + sizeof(header)};
  // A column with a broken name would be passed over as an unknown one.
  if (block.is_column() && std::ranges::any_of(block.name, [](unsigned char c) { return c < ' '; })) {
    fail(fmt::format("the block at byte {} has an impossible name", next_));
  }
  std::ranges::replace_if(block.name, [](char c) { return c < ' ' || c > '~'; }, '?');  // for messages
  if (!is_well_formed(block)) {
    fail(fmt::format("the block at byte {} has an impossible type or length", next_));
  }
  next_ = block.offset + block.bytes;
  if (next_ > size_) {
    fail(fmt::format("it ends {} bytes before the end of the block '{}'", next_ - size_, block.name));
  }
  return block;
}

void GdfReader::read_bytes(std::uint64_t offset, void* target, std::size_t count) {
  stream_.seekg(static_cast<std::streamoff>(offset));
  if (!stream_.read(static_cast<char*>(target), static_cast<std::streamsize>(count))) {
    fail(fmt::format("it ends within the block at byte {}", offset));
  }
}

void GdfReader::fail(const std::string& cause) const {
  throw InputError(where_, "the GDF file is damaged: " + cause,
                   "Copy it again as a binary file, or have the program that wrote it finish.");
}

std::vector<double> GdfReader::numbers(const GdfBlock& block, const Communicator& ranks) {
  const NumberType* type = find_number_type(block.type);
  if (type == nullptr) {
    return {};
  }
  const Communicator::Share share = ranks.share_of(block.bytes / type->bytes);
  std::vector<char> bytes(share.size() * type->bytes);
  read_bytes(block.offset + share.first * type->bytes, bytes.data(), bytes.size());
  std::vector<double> values(share.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = type->decode(&bytes[i * type->bytes]);
  }
  return values;
}

std::optional<double> GdfReader::number(const GdfBlock& block) {
  const auto values =
      (block.type & single_value) != 0 ? numbers(block, single_rank()) : std::vector<double>();
  return values.empty() ? std::nullopt : std::optional(values.front());
}

GdfColumns GdfReader::columns(const std::vector<GdfBlock>& blocks, const Communicator& ranks) {
  double bytes = 0;
  for (const GdfBlock& block : blocks) {
    bytes +=
        block.is_column() ? static_cast<double>(ranks.share_of(block.count()).size() * sizeof(double)) : 0;
  }
  if (const auto shortfall = memory_shortfall(2 * bytes)) {  // whoever asks makes a copy
    throw InputError(where_, "the file's columns are too long: they need " + *shortfall,
                     "Use fewer particles or points, or more memory.");
  }
  GdfColumns result{where_};
  for (const GdfBlock& block : blocks) {
    if (block.is_column()) {
      result.columns.push_back({block.name, numbers(block, ranks)});
    }
  }
  return result;
}

GdfWriter::GdfWriter(const std::filesystem::path& path) : output_(path) {
  const FileHeader header;
  output_.write(as_text(std::as_bytes(std::span(&header, 1))));
}

void GdfWriter::add_block(std::string_view name, std::uint32_t type, std::span<const std::byte> payload) {
  if (name.size() > longest_name || payload.size() > std::numeric_limits<std::uint32_t>::max()) {
    throw RunError(
        fmt::format("'{}' does not fit in a GDF file, whose names have at most {} characters "
                    "and whose columns at most 4 GB",
                    name, longest_name));
  }
  BlockHeader header{.type = type, .bytes = static_cast<std::uint32_t>(payload.size())};
  std::ranges::copy(name, header.name.begin());
  output_.write(as_text(std::as_bytes(std::span(&header, 1))));
  if (!payload.empty()) {
    output_.write(as_text(payload));
  }
}

void GdfWriter::add_column(std::string_view name, std::span<const double> values) {
  add_block(name, array_of_values | double_data, std::as_bytes(values));
}

void GdfWriter::add_number(std::string_view name, double value) {
  add_block(name, single_value | double_data, std::as_bytes(std::span(&value, 1)));
}

void GdfWriter::add_text(std::string_view name, std::string_view text) {
  add_block(name, single_value | text_data, std::as_bytes(std::span(text)));
}

void GdfWriter::begin_group(std::string_view name, double value) {
  add_block(name, opens_group | single_value | double_data, std::as_bytes(std::span(&value, 1)));
}

void GdfWriter::end_group() { add_block("", closes_group | single_value | no_data, {}); }

bool is_gdf_file(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) {  // reading from a pipe would use its bytes up
    return false;
  }
  std::array<char, sizeof(magic_number)> start{};
  std::ifstream(path, std::ios::binary).read(start.data(), start.size());
  return std::bit_cast<std::uint32_t>(start) == magic_number;
}

GdfColumns read_gdf_columns(const std::filesystem::path& path) {
  GdfReader reader(path);
  GdfColumns columns = reader.columns(reader.blocks(), single_rank());
  if (columns.columns.empty()) {
    throw InputError(reader.where(), "the GDF file has no columns outside groups",
                     "Give a flat table, such as a field map, and not the result of a run.");
  }
  return columns;
}

void write_gdf_columns(const std::filesystem::path& path, const std::vector<GdfColumn>& columns) {
  GdfWriter writer(path);
  for (const GdfColumn& column : columns) {
    writer.add_column(column.name, column.values);
  }
  writer.commit();
}

}  // namespace hornbeam

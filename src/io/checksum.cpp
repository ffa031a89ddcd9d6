#include "io/checksum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/crc.hpp>
#include <charconv>
#include <fstream>
#include <string>

#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

constexpr std::uintmax_t sealed_block_bytes = std::uintmax_t{4} << 20U;
constexpr std::uintmax_t checksum_digits = 8;

/// Of the next `bytes`. The stream fails if it has fewer.
std::uint32_t checksum_of_next(std::istream& stream, std::uintmax_t bytes) {
  boost::crc_32_type crc;
  std::string piece;
  for (; bytes > 0 && stream; bytes -= piece.size()) {
    piece.resize(std::min<std::uintmax_t>(bytes, 1U << 16U));
    stream.read(piece.data(), std::ssize(piece));
    crc.process_bytes(piece.data(), piece.size());
  }
  return crc.checksum();
}

std::string checksum_of_block(std::istream& stream, std::uintmax_t block, std::uintmax_t size) {
  const std::uintmax_t start = block * sealed_block_bytes;
  stream.seekg(static_cast<std::streamoff>(start));
  return fmt::format("{:08x}", checksum_of_next(stream, std::min(sealed_block_bytes, size - start)));
}

std::uintmax_t blocks_in(std::uintmax_t size) { return (size + sealed_block_bytes - 1) / sealed_block_bytes; }

std::string end_of_seal(std::uintmax_t size) { return fmt::format("{:016x}HBCRC32\n", size); }

std::string bytes_at(std::istream& stream, std::uintmax_t offset, std::size_t count) {
  std::string bytes(count, '\0');
  stream.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

}  // namespace

std::uint32_t file_checksum(const std::filesystem::path& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  std::ifstream stream(path, std::ios::binary);
  const std::uint32_t checksum = error ? 0 : checksum_of_next(stream, size);
  if (error || !stream) {
    throw InputError({path.string()}, "cannot read the file", "Check its permissions.");
  }
  return checksum;
}

bool seal_file(const std::filesystem::path& path) {
  std::fstream stream(path, std::ios::binary | std::ios::in | std::ios::out | std::ios::ate);
  if (!stream) {
    return false;
  }
  const auto size = static_cast<std::uintmax_t>(stream.tellg());
  std::string seal;
  for (std::uintmax_t block = 0; block < blocks_in(size); ++block) {
    seal += checksum_of_block(stream, block, size);
  }
  stream.seekp(0, std::ios::end) << seal << end_of_seal(size);
  stream.close();
  return !stream.fail();
}

bool is_sealed(const std::filesystem::path& path) {
  std::error_code error;
  const std::uintmax_t total = std::filesystem::file_size(path, error);
  const std::size_t end_bytes = end_of_seal(0).size();
  if (error || total < end_bytes) {
    return false;
  }
  std::ifstream stream(path, std::ios::binary);
  const std::string end = bytes_at(stream, total - end_bytes, end_bytes);
  std::uintmax_t size = 0;
  std::from_chars(end.data(), end.data() + 16, size, 16);
  if (end != end_of_seal(size) || size > total ||
      size + checksum_digits * blocks_in(size) + end_bytes != total) {
    return false;
  }
  for (std::uintmax_t block = 0; block < blocks_in(size); ++block) {
    const std::string stated = bytes_at(stream, size + checksum_digits * block, checksum_digits);
    if (stated != checksum_of_block(stream, block, size)) {
      return false;
    }
  }
  return !stream.fail();
}

}  // namespace hornbeam

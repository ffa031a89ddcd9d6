#pragma once

#include <cstdint>
#include <filesystem>

// CRC-32 as in zlib and PNG. It finds damage and edits; it is no defence against forgery.
namespace hornbeam {

/// Throws InputError if the file cannot be read.
std::uint32_t file_checksum(const std::filesystem::path& path);

/// Appends a seal, in lower-case hexadecimal: eight digits of checksum for each 4 MiB of the file, sixteen
/// for its size until then, and the word "HBCRC32\n". Readers can share the blocks between them. Returns
/// false, with errno set, if that fails.
[[nodiscard]] bool seal_file(const std::filesystem::path& path);

/// Whether the file has a seal that fits it.
bool is_sealed(const std::filesystem::path& path);

}  // namespace hornbeam

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <vector>

namespace hornbeam {

/// The numbers that an image file stores, with no gamma applied. A transparent pixel is dark.
struct Image {
  std::size_t width = 0;
  std::size_t height = 0;
  std::size_t channels = 1;  ///< 1 for grey, or 3 for red, green and blue
  /// Row by row from the top, and each row from the left, with the channels of a pixel together.
  std::vector<std::uint16_t> samples{};
  std::array<double, 2> pixels_per_metre{};  ///< along x and y, as a BMP file states them; otherwise 0
};

/// Reads PNG, JPEG, BMP, PGM or PPM, told by the content. Throws InputError.
Image read_image(const std::filesystem::path& path);

}  // namespace hornbeam

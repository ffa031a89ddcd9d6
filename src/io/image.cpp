#include "io/image.hpp"

#include <fmt/format.h>
#include <png.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>  // which jpeglib.h needs
#include <cstring>
#include <fstream>
#include <memory>
#include <stdexcept>
#include <string_view>

// clang-format off
#include <jpeglib.h>
// clang-format on

#include "core/memory.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

/// libpng and libjpeg want error handlers that do not return, so this is thrown through them too.
struct ImageFault : std::runtime_error {
  explicit ImageFault(const std::string& cause,
                      const char* advice = "Save the image again, best as a grey PNG.")
      : std::runtime_error(cause), remedy(advice) {}

  const char* remedy;
};

[[noreturn]] void refuse_damaged_image(std::string_view detail) {
  throw ImageFault(fmt::format("the image is damaged: {}", detail),
                   "Copy it again as a binary file, or have the program that wrote it finish.");
}

void check_image_memory(double bytes) {
  if (const auto shortfall = memory_shortfall(bytes)) {
    throw ImageFault("the image is too large: it needs " + *shortfall,
                     "Crop it to the spot, or bin its pixels.");
  }
}

Image blank_image(std::size_t width, std::size_t height, std::size_t channels) {
  constexpr double most_pixels = 1e8;
  constexpr double bytes_per_pixel = 16;  // with the decoder's, and the sums that a spot is drawn from
  const double pixels = static_cast<double>(width) * static_cast<double>(height);
  if (pixels == 0) {
    throw ImageFault("the image has no pixels");
  }
  if (pixels > most_pixels) {
    throw ImageFault(fmt::format("the image has {} by {} pixels, which is over 100 million", width, height),
                     "Crop it to the spot, or bin its pixels.");
  }
  check_image_memory(pixels * bytes_per_pixel);
  return {width, height, channels, std::vector<std::uint16_t>(width * height * channels)};
}

/// Takes `count` bytes from the front of `rest`.
std::string_view take_image_bytes(std::string_view& rest, std::size_t count) {
  if (count > rest.size()) {
    refuse_damaged_image("the file ends too early");
  }
  const std::string_view taken = rest.substr(0, count);
  rest.remove_prefix(count);
  return taken;
}

std::uint32_t big_endian_number(std::string_view bytes) {
  std::uint32_t number = 0;
  for (const char byte : bytes) {
    number = number << 8U | static_cast<unsigned char>(byte);
  }
  return number;
}

std::uint32_t little_endian_number(std::string_view file, std::size_t offset, std::size_t count) {
  take_image_bytes(file, offset);
  const std::string_view bytes = take_image_bytes(file, count);
  return big_endian_number(std::string(bytes.rbegin(), bytes.rend()));
}

class PngDecoder {
 public:
  PngDecoder() = default;
  PngDecoder(const PngDecoder&) = delete;
  PngDecoder& operator=(const PngDecoder&) = delete;
  ~PngDecoder() { png_destroy_read_struct(&png_, &info_, nullptr); }

  Image decode(std::string_view file) {
    png_set_read_fn(png_, &file, [](png_structp png, png_bytep into, std::size_t count) {
      auto& rest = *static_cast<std::string_view*>(png_get_io_ptr(png));
      std::memcpy(into, take_image_bytes(rest, count).data(), count);
    });
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);  // blank_image has the clearer message
    png_read_info(png_, info_);
    Image image = blank_image(png_get_image_width(png_, info_), png_get_image_height(png_, info_),
                              (png_get_color_type(png_, info_) & PNG_COLOR_MASK_COLOR) != 0 ? 3 : 1);
    png_set_expand_16(png_);
    png_set_add_alpha(png_, opaque, PNG_FILLER_AFTER);
    const int passes = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    const std::size_t row_bytes = png_get_rowbytes(png_, info_);
    std::string bytes(row_bytes * image.height, 0);
    for (int pass = 0; pass < passes; ++pass) {
      for (std::size_t row = 0; row < image.height; ++row) {
        png_read_row(png_, reinterpret_cast<png_bytep>(&bytes[row * row_bytes]), nullptr);
      }
    }
    png_read_end(png_, nullptr);
    copy_over_black(bytes, image);
    return image;
  }

 private:
  static constexpr std::uint32_t opaque = 0xffff;

  static void copy_over_black(std::string_view bytes, Image& image) {
    for (auto sample = image.samples.begin(); sample != image.samples.end();) {
      const std::string_view pixel = take_image_bytes(bytes, 2 * (image.channels + 1));
      const std::uint32_t alpha = big_endian_number(pixel.substr(2 * image.channels));
      for (std::size_t channel = 0; channel < image.channels; ++channel) {
        *sample++ =
            static_cast<std::uint16_t>(big_endian_number(pixel.substr(2 * channel, 2)) * alpha / opaque);
      }
    }
  }

  png_structp png_ = png_create_read_struct(
      PNG_LIBPNG_VER_STRING, nullptr, [](png_structp, png_const_charp text) { refuse_damaged_image(text); },
      [](png_structp, png_const_charp) {});
  png_infop info_ = png_create_info_struct(png_);
};

[[noreturn]] void refuse_jpeg(j_common_ptr jpeg) {
  std::array<char, JMSG_LENGTH_MAX> text{};
  jpeg->err->format_message(jpeg, text.data());
  refuse_damaged_image(text.data());
}

Image decode_jpeg(std::string_view file) {
  jpeg_error_mgr errors{};
  jpeg_decompress_struct jpeg{};
  jpeg.err = jpeg_std_error(&errors);
  errors.error_exit = refuse_jpeg;
  errors.emit_message = [](j_common_ptr source, int level) {
    if (level < 0) {  // a warning, after which libjpeg would make up the missing pixels
      refuse_jpeg(source);
    }
  };
  jpeg_create_decompress(&jpeg);
  const std::unique_ptr<jpeg_decompress_struct, void (*)(j_decompress_ptr)> owner(&jpeg,
                                                                                  jpeg_destroy_decompress);
  jpeg_mem_src(&jpeg, reinterpret_cast<const unsigned char*>(file.data()), file.size());
  jpeg_read_header(&jpeg, TRUE);
  if (jpeg.out_color_space != JCS_GRAYSCALE && jpeg.out_color_space != JCS_RGB) {
    throw ImageFault("the image is neither grey nor RGB");
  }
  Image image = blank_image(jpeg.image_width, jpeg.image_height, jpeg.out_color_space == JCS_RGB ? 3 : 1);
  jpeg_start_decompress(&jpeg);
  std::vector<JSAMPLE> row(image.width * image.channels);
  for (auto into = image.samples.begin(); into != image.samples.end();) {
    JSAMPROW start = row.data();
    jpeg_read_scanlines(&jpeg, &start, 1);
    into = std::ranges::copy(row, into).out;
  }
  jpeg_finish_decompress(&jpeg);
  return image;
}

/// Uncompressed, with a palette of 256 colours or with three or four bytes to a pixel.
Image decode_bmp(std::string_view file) {
  const auto field = [&](std::size_t offset, std::size_t count) {
    return std::size_t{little_endian_number(file, offset, count)};
  };
  const std::size_t bits = field(28, 2);
  const bool has_usual_masks = field(30, 4) == 3 && bits == 32 && field(54, 4) == 0xff0000 &&
                               field(58, 4) == 0xff00 && field(62, 4) == 0xff;
  if (field(14, 4) < 40 || (field(30, 4) != 0 && !has_usual_masks) ||
      (bits != 8 && bits != 24 && bits != 32)) {
    throw ImageFault("a BMP file must be uncompressed, with 8, 24 or 32 bits to a pixel");
  }
  const std::int64_t rows_upwards = static_cast<std::int32_t>(field(22, 4));  // negative from the top down
  Image image = blank_image(field(18, 4), static_cast<std::size_t>(std::abs(rows_upwards)), 3);
  image.pixels_per_metre = {static_cast<double>(field(38, 4)), static_cast<double>(field(42, 4))};
  std::string_view palette = file;
  take_image_bytes(palette, 14 + field(14, 4));
  palette = take_image_bytes(palette, bits > 8 ? 0 : 4 * (field(46, 4) > 0 ? field(46, 4) : 256));
  std::string_view rest = file;
  take_image_bytes(rest, field(10, 4));
  for (std::size_t i = 0; i < image.height; ++i) {
    const std::string_view bytes = take_image_bytes(rest, (image.width * bits + 31) / 32 * 4);
    const std::size_t row = rows_upwards > 0 ? image.height - 1 - i : i;
    for (std::size_t column = 0; column < image.width; ++column) {
      const std::size_t entry = bits > 8 ? 0 : 4 * std::size_t{big_endian_number(bytes.substr(column, 1))};
      if (bits == 8 && entry >= palette.size()) {
        refuse_damaged_image("a pixel's colour is not in the palette");
      }
      const std::string_view colour = bits > 8 ? bytes.substr(column * bits / 8) : palette.substr(entry);
      for (std::size_t channel = 0; channel < 3; ++channel) {
        image.samples[3 * (row * image.width + column) + channel] =
            static_cast<unsigned char>(colour[2 - channel]);
      }
    }
  }
  return image;
}

/// Skips blanks and comments first.
std::size_t take_netpbm_number(std::string_view& rest) {
  while (true) {
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t\r\n"), rest.size()));
    if (!rest.starts_with('#')) {
      break;
    }
    rest.remove_prefix(std::min(rest.find_first_of("\r\n"), rest.size()));
  }
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), number);
  if (error != std::errc{}) {
    refuse_damaged_image(rest.empty() ? "the file ends too early" : "a whole number is missing");
  }
  rest.remove_prefix(static_cast<std::size_t>(end - rest.data()));
  return number;
}

/// P2 and P3 are text, P5 and P6 binary, and the second of each is in colour.
Image decode_netpbm(std::string_view rest) {
  const char kind = take_image_bytes(rest, 2).back();
  const bool is_text = kind < '5';
  const std::size_t width = take_netpbm_number(rest);
  const std::size_t height = take_netpbm_number(rest);
  const std::size_t white = take_netpbm_number(rest);
  Image image = blank_image(width, height, kind == '3' || kind == '6' ? 3 : 1);
  take_image_bytes(rest, is_text ? 0 : 1);
  for (std::uint16_t& sample : image.samples) {
    const std::size_t number =
        is_text ? take_netpbm_number(rest) : big_endian_number(take_image_bytes(rest, white > 0xff ? 2 : 1));
    if (number > std::min<std::size_t>(white, 0xffff)) {
      refuse_damaged_image(
          fmt::format("a pixel has the value {}, which is above the greatest allowed", number));
    }
    sample = static_cast<std::uint16_t>(number);
  }
  if (is_text ? rest.find_first_not_of(" \t\r\n") != std::string_view::npos : !rest.empty()) {
    refuse_damaged_image("more follows the last pixel");  // as when line endings were converted
  }
  return image;
}

Image decode_image(std::string_view file) {
  if (file.starts_with("\x89PNG")) {
    return PngDecoder().decode(file);
  }
  if (file.starts_with("\xff\xd8")) {
    return decode_jpeg(file);
  }
  if (file.starts_with("BM")) {
    return decode_bmp(file);
  }
  if (file.starts_with("P2") || file.starts_with("P3") || file.starts_with("P5") || file.starts_with("P6")) {
    return decode_netpbm(file);
  }
  if (file.starts_with("II*") || file.starts_with(std::string_view("MM\0*", 4))) {
    throw ImageFault("TIFF images cannot be read", "Save it as PNG, which keeps all 16 bits.");
  }
  throw ImageFault(file.empty() ? "the file is empty" : "this is not a PNG, JPEG, BMP, PGM or PPM image");
}

}  // namespace

Image read_image(const std::filesystem::path& path) {
  try {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    check_image_memory(error ? 0 : static_cast<double>(size));
    std::string file(error ? 0 : size, 0);
    if (error || !std::ifstream(path, std::ios::binary).read(file.data(), std::ssize(file))) {
      throw ImageFault("the file cannot be read", "Check its path and permissions.");
    }
    return decode_image(file);
  } catch (const ImageFault& fault) {
    throw InputError({path.string()}, fault.what(), fault.remedy);
  }
}

}  // namespace hornbeam

#include "deck/spot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/image.hpp"

namespace hornbeam {
namespace {

/// A picture in false colours would pass for a spot, so colour is read only on request.
std::vector<double> brightness_of(const Image& image, const Section& section) {
  if (image.channels == 1) {
    return {image.samples.begin(), image.samples.end()};
  }
  const std::string& channel = section.word("channel");
  const auto weight = [&](const char* colour) { return channel == colour || channel == "sum" ? 1.0 : 0.0; };
  const Vec3 weights{channel == "grey" ? 1 : weight("red"), weight("green"), weight("blue")};
  const bool must_be_grey = channel == "grey";
  std::vector<double> brightness(image.width * image.height);
  for (std::size_t i = 0; i < brightness.size(); ++i) {
    const double red = image.samples[3 * i];
    const double green = image.samples[3 * i + 1];
    const double blue = image.samples[3 * i + 2];
    if (must_be_grey && (red != green || red != blue)) {
      section["file"].fail(fmt::format("the image '{}' is in colour", section["file"].text()),
                           "Give 'channel' as red, green, blue or sum. False colours cannot be read: save "
                           "the camera's grey image instead.");
    }
    brightness[i] = dot(weights, {red, green, blue});
  }
  return brightness;
}

}  // namespace

const KeyTable image_keys{
    .parameters = {required_quantity("pixel_size", "the width of a pixel on the cathode", dimension::length,
                                     Range::positive),
                   optional_quantity("pixel_height", "if it differs from the width", dimension::length,
                                     Range::positive),
                   optional_quantity("threshold", "pixels below this share of the brightest count as dark",
                                     dimension::none, Range::non_negative, 0.0),
                   optional_choice("origin", "the point at x = y = 0", {"centroid", "middle"}),
                   optional_choice("mirror", "the axes to reverse; unmirrored, x is to the right and y up",
                                   {"none", "x", "y", "both"}),
                   optional_choice("channel", "of a colour image", {"grey", "red", "green", "blue", "sum"})},
    .parts = {{"file", "a PNG, JPEG, BMP, PGM or PPM image", Presence::required}}};

Spot read_spot(const Value& value) {
  const Section section(value, image_keys);
  if (section.number("threshold") > 1) {
    section["threshold"].fail("no pixel is brighter than the brightest", "Give a share, such as 5 %.");
  }
  const auto path = section["file"].file();
  const Image image = read_image(path);
  std::vector<double> brightness = brightness_of(image, section);
  const double brightest = std::ranges::max(brightness);
  if (brightest == 0) {
    throw InputError({path.string()}, "the image is black", "Give one in which the laser's spot is bright.");
  }
  std::ranges::replace_if(
      brightness, [least = section.number("threshold") * brightest](double pixel) { return pixel < least; },
      0);
  const auto sign = [&](const char* axis) {
    return section.word("mirror") == axis || section.word("mirror") == "both" ? -1 : 1;
  };
  const double width = section.number("pixel_size");
  const Vec3 step{sign("x") * width, -sign("y") * section.number_or("pixel_height", width), 0};
  return {std::move(brightness), image.width, step, section.word("origin") == "centroid"};
}

}  // namespace hornbeam

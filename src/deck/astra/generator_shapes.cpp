#include "deck/astra/generator_shapes.hpp"

#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

#include "beam/profile.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::astra {
namespace {

[[noreturn]] void refuse_shape(const Keys& input, const ShapeKeys& keys) {
  input.fail(
      keys.shape, fmt::format("'{:.40}' is not supported here", trim(input.text(keys.shape))),
      fmt::format("The shapes are gaussian, uniform, plateau and inverted, with radial and 2D-Gaussian "
                  "for Dist_x, uniform ellipsoid for Dist_z and isotropic for Dist_pz. {}",
                  use_astras_file));
}

double rms_of_cut_gaussian(const Spread& spread) {
  const Profile line = Profile::gaussian(0, 1, -spread.edge, spread.edge);
  if (!spread.is_round()) {
    return line.sigma();
  }
  const Profile radius = line.radial();
  return std::hypot(radius.mean(), radius.sigma()) / std::sqrt(2.0);
}

}  // namespace

double magnitude(const Keys& input, std::string_view key) {
  if (input.number(key) < 0) {
    input.fail(key, "the value is negative", "Give 0 or more.");
  }
  return input.number(key);
}

Shape shape_of(const Keys& input, const ShapeKeys& keys) {
  const std::string word = to_lower(trim(input.text(keys.shape, keys.default_shape)));
  switch (word.empty() ? ' ' : word.front()) {
    case 'g':
      return Shape::gaussian;
    case 'u':
      return word.find('e') != std::string::npos ? Shape::ellipsoid : Shape::uniform;
    case 'p':
      return Shape::plateau;
    case 'i':
      return keys.shape == "Dist_pz" && !word.starts_with("in") ? Shape::isotropic : Shape::parabola;
    case 'r':
      return Shape::disc;
    case '2':
      return Shape::round_gaussian;
    default:
      return Shape::unknown;
  }
}

Spread read_spread(const Keys& input, const ShapeKeys& keys, bool is_scaled) {
  const Shape shape = shape_of(input, keys);
  const double sigma = is_scaled ? 0 : magnitude(input, keys.sigma);
  const double width = is_scaled && shape != Shape::plateau ? 0 : magnitude(input, keys.width);
  switch (shape) {
    case Shape::gaussian:
    case Shape::round_gaussian:
      return {shape, sigma, magnitude(input, keys.cut)};
    case Shape::uniform:
      if (width > 0 && sigma > 0 && std::abs(std::sqrt(12.0) * sigma / width - 1) > 1e-3) {
        input.fail(keys.width, fmt::format("{} gives another width", keys.sigma), "Make one of them 0.");
      }
      return {shape, width > 0 ? width : std::sqrt(12.0) * sigma};
    case Shape::plateau:
      if (width == 0) {
        input.fail(keys.shape, fmt::format("a plateau needs its length {}", keys.width), "Give it.");
      }
      return {magnitude(input, keys.rise) > 0 ? shape : Shape::uniform, width,
              magnitude(input, keys.rise) / width};
    case Shape::parabola:
    case Shape::disc:
      if (width > 0) {
        input.fail(keys.width, "this shape takes only an rms size",
                   fmt::format("Give {} alone.", keys.sigma));
      }
      return {shape, (shape == Shape::disc ? 2 : std::sqrt(20.0)) * sigma};
    default:
      refuse_shape(input, keys);
  }
}

Spread read_line_spread(const Keys& input, const ShapeKeys& keys, bool is_scaled) {
  const Spread spread = read_spread(input, keys, is_scaled);
  if (spread.is_round() && (spread.size > 0 || is_scaled)) {
    refuse_shape(input, keys);
  }
  return spread;
}

double rms_of(const Keys& input, const Spread& spread, const ShapeKeys& keys) {
  try {
    switch (spread.shape) {
      case Shape::uniform:
        return spread.size / std::sqrt(12.0);
      case Shape::plateau:
        return spread.size * Profile::plateau(0, 1, spread.edge).sigma();
      case Shape::parabola:
        return spread.size / std::sqrt(20.0);
      case Shape::disc:
        return spread.size / 2;
      default:
        return spread.edge > 0 ? spread.size * rms_of_cut_gaussian(spread) : spread.size;
    }
  } catch (const std::domain_error& error) {
    input.fail(spread.shape == Shape::plateau ? keys.rise : keys.cut, error.what(), "Correct this value.");
  }
}

}  // namespace hornbeam::astra

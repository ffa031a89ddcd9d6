#include "beam/generator.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "beam/species.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "support/catch.hpp"
#include "support/sample_moments.hpp"

namespace hornbeam::sampled {
namespace {

constexpr double pi = constants::pi;
constexpr double rest_energy = constants::electron_rest_energy;

BeamRecipe recipe_of(const Distribution& shape, std::size_t count = 20000) {
  return {.species = *find_species("electron"), .charge = 1e-9, .count = count, .distribution = shape};
}

Bunch generate(const BeamRecipe& recipe) { return generate_beam(recipe, 0, recipe.count); }

Column sample(const Profile& profile) {
  Distribution shape;
  shape.t = profile;
  return generate(recipe_of(shape)).time;
}

Distribution gaussian_in_seven_coordinates() {
  Distribution shape;
  shape.x = shape.y = shape.z = shape.t = shape.px = shape.py = shape.pz = Profile::gaussian(0, 1, -9, 9);
  return shape;
}

double largest_correlation(const Bunch& b) {
  const std::array columns{b.time,       b.position.z, b.position.x, b.position.y,
                           b.momentum.x, b.momentum.y, b.momentum.z};
  double largest = 0;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      largest =
          std::max(largest, std::abs(covariance(columns[i], columns[j])) / rms(columns[i]) / rms(columns[j]));
    }
  }
  return largest;
}

}  // namespace

// One point in each of n equal slices misses the moments by about 1 / n, here 5e-5.
TEST_CASE("profiles have their closed-form moments") {
  CHECK_THAT(rms(sample(Profile::uniform(1, 4))), WithinRel(3 / std::sqrt(12.0), 1e-4));
  CHECK_THAT(rms(sample(Profile::gaussian(5, 2, -99, 99))), WithinRel(2, 1e-4));
  const double cut_variance = 1 - 4 * std::exp(-2.0) / std::sqrt(2 * pi) / std::erf(std::sqrt(2.0));
  CHECK_THAT(rms(sample(Profile::gaussian(0, 1, -2, 2))), WithinRel(std::sqrt(cut_variance), 1e-4));
  CHECK_THAT(mean(sample(Profile::gaussian(0, 1, 0, 99))), WithinRel(std::sqrt(2 / pi), 1e-4));

  // A triangle on a, b with its peak at c has the variance (a^2 + b^2 + c^2 - ab - ac - bc) / 18.
  const Profile triangle({-1, 0, 1, 4, 5}, {0, 0, 7, 0, 0});
  CHECK_THAT(triangle.mean(), WithinRel(5.0 / 3, 1e-12));
  CHECK_THAT(rms(sample(triangle)), WithinRel(std::sqrt(13.0 / 18), 1e-4));

  // An edge of length L has the area L / 2, centred (1/2 - 2/pi^2) L from the flat part.
  const double centroid = 0.5 - 2 / (pi * pi);
  const Column pulse = sample(Profile::flat_top(0, 2, 1, 3));
  CHECK_THAT(mean(pulse), WithinRel((1.5 * (1 + 3 * centroid) - 0.5 * (1 + centroid)) / 4, 1e-4));
  CHECK(std::ranges::min(pulse) > -2);
  CHECK(std::ranges::max(pulse) < 4);
  CHECK_THROWS_AS(Profile::gaussian(0, 1, 20, 30), std::domain_error);
}

TEST_CASE("a round beam with thermal momenta has its closed-form size and emittance") {
  Distribution shape;
  shape.r = Profile::gaussian(0, 1e-3, -1.5e-3, 1.5e-3).radial();
  shape.mean_transverse_energy = 0.4;
  shape.thermal_pz = true;
  const Bunch bunch = generate(recipe_of(shape));
  const double s = 1.5 * 1.5 / 2;
  const double size = 1e-3 * std::sqrt(1 - s / std::expm1(s));
  const double spread = std::sqrt(0.4 / rest_energy);
  CHECK_THAT(rms(bunch.position.x), WithinRel(size, 1e-3));
  CHECK_THAT(rms(bunch.position.y), WithinRel(size, 1e-3));
  CHECK_THAT(rms(bunch.momentum.y), WithinRel(spread, 1e-4));
  CHECK_THAT(mean(bunch.momentum.z), WithinRel(spread * std::sqrt(2 / pi), 1e-4));

  shape.r = Profile::uniform(1, 2).radial();
  CHECK_THAT(rms(generate(recipe_of(shape)).position.x), WithinRel(std::sqrt(5.0) / 2, 1e-3));
  shape.r = Profile({0, 1}, {1, 0}).radial();  // a cone, for which <r^2> = 3/10
  CHECK_THAT(rms(generate(recipe_of(shape)).position.x), WithinRel(std::sqrt(0.15), 1e-3));
}

TEST_CASE("an ellipsoid is filled evenly") {
  Distribution shape;
  shape.ellipsoid = Ellipsoid{{1, 2, 3}};
  const Bunch bunch = generate(recipe_of(shape));
  CHECK_THAT(rms(bunch.position.x), WithinRel(1 / std::sqrt(5.0), 1e-3));
  CHECK_THAT(rms(bunch.position.y), WithinRel(2 / std::sqrt(5.0), 1e-3));
  CHECK_THAT(rms(bunch.position.z), WithinRel(3 / std::sqrt(5.0), 1e-3));
  std::array<double, 10> shells{};  // of equal volume; random counts would scatter by 45
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const Vec3 p = bunch.position.get(i);
    shells.at(static_cast<std::size_t>(10 * std::pow(std::hypot(p.x, p.y / 2, p.z / 3), 3))) += 1;
  }
  for (const double count : shells) {
    CHECK_THAT(count, WithinAbs(2000, 15));
  }
}

TEST_CASE("Twiss parameters and a chirp give their second moments") {
  Distribution shape;
  shape.kinetic_energy = Profile(10e6);
  shape.twiss_x = Twiss{4, 1.5, 2e-6};
  shape.z = Profile::gaussian(1, 1e-3, 0, 2);
  shape.chirp_z = -5e7;
  const Bunch bunch = generate(recipe_of(shape));
  const double momentum = std::sqrt(std::pow(1 + 10e6 / rest_energy, 2) - 1);
  CHECK_THAT(covariance(bunch.position.x, bunch.position.x), WithinRel(4 * 2e-6 / momentum, 1e-3));
  CHECK_THAT(covariance(bunch.position.x, bunch.momentum.x), WithinRel(-1.5 * 2e-6, 1e-3));
  CHECK_THAT(covariance(bunch.momentum.x, bunch.momentum.x), WithinRel(3.25 / 4 * 2e-6 * momentum, 1e-3));
  for (std::size_t i = 0; i < 20; ++i) {
    CHECK_THAT(kinetic_factor(bunch.momentum.get(i)) * rest_energy,
               WithinRel(10e6 - 5e7 * (bunch.position.z[i] - 1), 1e-10));
  }
}

// The largest of 21 correlations of a random sample is about 2 / sqrt(n).
TEST_CASE("the start is quiet") {
  for (const std::size_t count : {1000, 4096, 7777, 30000, 100000}) {
    CAPTURE(count);
    const Bunch bunch = generate(recipe_of(gaussian_in_seven_coordinates(), count));
    CHECK(largest_correlation(bunch) < 0.5 / std::sqrt(count));
    CHECK_THAT(mean(bunch.momentum.z) * rest_energy, WithinAbs(0, 1e-9));
    CHECK_THAT(rms(bunch.position.y), WithinRel(1, 1 / static_cast<double>(count)));
  }
}

TEST_CASE("random sampling follows its seed and has random noise") {
  BeamRecipe recipe = recipe_of(gaussian_in_seven_coordinates());
  recipe.sampling = Sampling::random;
  const Bunch bunch = generate(recipe);
  CHECK(largest_correlation(bunch) > 1 / std::sqrt(20000));
  CHECK(largest_correlation(bunch) < 4 / std::sqrt(20000));
  CHECK_THAT(rms(bunch.position.x), WithinRel(1, 4 / std::sqrt(40000)));
  recipe.seed = 1;
  CHECK(std::abs(covariance(generate(recipe).time, bunch.time)) < 4 / std::sqrt(20000));
}

TEST_CASE("a slice of a beam equals that part of the whole") {
  BeamRecipe recipe = recipe_of(gaussian_in_seven_coordinates(), 100);
  recipe.sampling = GENERATE(Sampling::low_discrepancy, Sampling::random);
  const Bunch whole = generate(recipe);
  const Bunch slice = generate_beam(recipe, 37, 60);
  for (std::size_t i = 0; i < slice.size(); ++i) {
    CHECK(slice.position.get(i) == whole.position.get(37 + i));
    CHECK(slice.momentum.get(i) == whole.momentum.get(37 + i));
    CHECK(slice.id[i] == whole.id[37 + i]);
    CHECK(slice.weight[i] == whole.weight[37 + i]);
  }
}

TEST_CASE("a single particle sits at the median") {
  CHECK(norm(generate(recipe_of(gaussian_in_seven_coordinates(), 1)).position.get(0)) < 1e-12);
}

}  // namespace hornbeam::sampled

#include <fmt/format.h>
#include <omp.h>

#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <functional>
#include <utility>

#include "bench/solver/benchmarks.hpp"
#include "core/constants.hpp"
#include "support/radical_inverse.hpp"
#include "support/reference_fields.hpp"

namespace hornbeam::bench {
namespace {

/// Maps the unit cube onto a bunch of about unit size.
using Form = std::function<Vec3(const Vec3&)>;

using testing::radical_inverse;

double normal_quantile(double share) { return std::sqrt(2.0) * boost::math::erf_inv(2 * share - 1); }

Vec3 cylindrical(double radius, double turn, double z) {
  return {radius * std::cos(2 * constants::pi * turn), radius * std::sin(2 * constants::pi * turn), z};
}

Vec3 gaussian(const Vec3& u) { return cylindrical(std::sqrt(-2 * std::log(u.x)), u.y, normal_quantile(u.z)); }

/// A Halton sequence, so that a smaller sample is the start of a larger one.
Charges halton_bunch(const Form& form, double aspect, std::size_t count) {
  Charges charges;
  for (std::size_t i = 1; i <= count; ++i) {
    const Vec3 x = 1e-3 * form({radical_inverse(i, 2), radical_inverse(i, 3), radical_inverse(i, 5)});
    charges.position.push_back({x.x, x.y, aspect * x.z});
    charges.momentum.push_back({});
    charges.charge.push_back(1e-12 / static_cast<double>(count));
  }
  return charges;
}

}  // namespace

void macroparticles() {
  omp_set_num_threads(omp_get_num_procs());
  const std::vector<std::pair<const char*, Form>> forms{
      {"Gaussian", gaussian},
      {"uniform cylinder", [](const Vec3& u) { return cylindrical(2 * std::sqrt(u.x), u.y, 3.5 * u.z); }},
      {"hollow", [](const Vec3& u) { return cylindrical(std::sqrt(1 + u.x), u.y, normal_quantile(u.z)); }},
      {"flat, 20 to 1",
       [](const Vec3& u) {
         const Vec3 x = gaussian(u);
         return Vec3{x.x, x.y / 20, x.z};
       }},
      {"two bunches", [](const Vec3& u) {
         return gaussian({u.x, u.y, std::fmod(2 * u.z, 1)}) + Vec3{0, 0, u.z < 0.5 ? 0.0 : 20.0};
       }}};
  const SolverOptions shaped{.model = ParticleModel::mean_field, .tolerance = 1e-2};
  fmt::print(
      "Field error in % of 10 000 macroparticles (of as many points), against 200 000 macroparticles\n\n");
  fmt::print("| beam | length / width 0.03 | 1 | 10 |\n| --- | --- | --- | --- |\n");
  for (const auto& [name, form] : forms) {
    fmt::print("| {} |", name);
    for (const double aspect : {0.03, 1.0, 10.0}) {
      const Fields converged = testing::solve(halton_bunch(form, aspect, 200'000), shaped);
      const Charges sample = halton_bunch(form, aspect, 10'000);
      fmt::print(" {:.1f} ({:.0f}) |",
                 100 * testing::field_errors(sample, testing::solve(sample, shaped), converged).electric,
                 100 * testing::field_errors(sample, testing::solve(sample, {}), converged).electric);
    }
    fmt::print("\n");
  }
}

}  // namespace hornbeam::bench

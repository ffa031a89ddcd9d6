#include "support/reference_fields.hpp"

#include <cmath>
#include <numeric>

#include "core/constants.hpp"
#include "core/kinematics.hpp"

namespace hornbeam::testing {
namespace {

struct Sum {
  Vec3 electric;
  Vec3 c_times_magnetic;

  /// A charge in uniform motion: Kan et al., Comput. Phys. Commun. 286 (2023) 108668, section 4.
  void add(double charge, const Vec3& offset, const Vec3& u, double gamma, double softening) {
    const double square = dot(offset, offset) + dot(u, offset) * dot(u, offset) + softening * softening;
    if (square > 0) {
      const Vec3 kernel = charge / (square * std::sqrt(square)) * offset;
      electric += gamma * kernel;
      c_times_magnetic += cross(u, kernel);
    }
  }
};

struct Ratio {
  double error = 0;
  double size = 0;

  void add(const Vec3& difference, const Vec3& value) {
    error += dot(difference, difference);
    size += dot(value, value);
  }
  [[nodiscard]] double value() const { return error == 0 ? 0 : std::sqrt(error / size); }
};

}  // namespace

ReferenceFields reference_fields(const Charges& charges, const SolverOptions& options, std::size_t stride,
                                 std::size_t first) {
  std::vector<double> gamma(charges.size());
  for (std::size_t j = 0; j < charges.size(); ++j) {
    gamma[j] = lorentz_factor(charges.momentum.get(j));
  }
  ReferenceFields result;
  for (std::size_t i = first; i < charges.size(); i += stride) {
    const Vec3 target = charges.position.get(i);
    Sum sum;
    for (std::size_t j = 0; j < charges.size(); ++j) {
      const Vec3 x = charges.position.get(j);
      const Vec3 u = charges.momentum.get(j);
      sum.add(charges.charge[j], target - x, u, gamma[j], options.softening);
      if (options.cathode_z && j != i) {
        const Vec3 image{x.x, x.y, 2 * *options.cathode_z - x.z};
        sum.add(-charges.charge[j], target - image, {u.x, u.y, -u.z}, gamma[j], options.softening);
      }
    }
    result.targets.push_back(i);
    result.fields.electric.push_back(constants::coulomb_constant * sum.electric);
    result.fields.magnetic.push_back(constants::coulomb_constant / constants::speed_of_light *
                                     sum.c_times_magnetic);
  }
  return result;
}

FieldErrors field_errors(const Charges& charges, const Fields& fields, const ReferenceFields& reference) {
  Ratio force;
  Ratio electric;
  Ratio magnetic;
  for (std::size_t k = 0; k < reference.targets.size(); ++k) {
    const std::size_t i = reference.targets[k];
    const Vec3 velocity = constants::speed_of_light * beta_of(charges.momentum.get(i));
    const Vec3 e = reference.fields.electric.get(k);
    const Vec3 b = reference.fields.magnetic.get(k);
    const Vec3 e_error = fields.electric.get(i) - e;
    const Vec3 b_error = fields.magnetic.get(i) - b;
    force.add(e_error + cross(velocity, b_error), e + cross(velocity, b));
    electric.add(e_error, e);
    magnetic.add(b_error, b);
  }
  return {force.value(), electric.value(), magnetic.value()};
}

FieldErrors field_errors(const Charges& charges, const Fields& fields, const Fields& reference) {
  ReferenceFields all{std::vector<std::size_t>(charges.size()), reference};
  std::iota(all.targets.begin(), all.targets.end(), 0);
  return field_errors(charges, fields, all);
}

Fields solve(const Charges& charges, const SolverOptions& options) {
  Fields fields;
  make_field_solver(options)->solve(charges, fields);
  return fields;
}

}  // namespace hornbeam::testing

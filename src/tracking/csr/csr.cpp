#include "tracking/csr/csr.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/kinematics.hpp"
#include "tracking/collective/separate_bunches.hpp"
#include "tracking/csr/kernel.hpp"
#include "tracking/csr/outlook.hpp"

namespace hornbeam {
namespace {

/// The images alternate in sign and fade slowly. Euler's transformation of so many last terms sums the rest.
constexpr std::size_t tapered_images = 6;
constexpr std::size_t most_images = 512;
/// The share by which a bunch's momentum may differ from that on the orbit.
constexpr double most_off_orbit = 0.1;
constexpr double least_radiating_turn = 0.01;  // over gamma
constexpr double most_length_per_radius = 0.03;

double largest_size(const std::vector<double>& values) {
  const auto [low, high] = range_of(values);
  return std::max(-low, high);
}

class Csr final : public CollectiveEffect {
 public:
  Csr(const Simulation& simulation, const CsrOptions& options)
      : simulation_(simulation), options_(options), ranks_(*simulation.ranks), orbit_(simulation) {}

  void add_force(const Forecast& beam, SolvedForce& sum, TrackingSummary& /*summary*/) override {
    const std::size_t appeared = beam.start.count_by(beam.time);
    const std::vector<SeparateBunch> bunches =
        separate_bunches(beam.orbits, beam.start.weight, appeared, ranks_);
    double charge = 0;
    double left_out = 0;
    for (const SeparateBunch& bunch : bunches) {
      charge += bunch.charge;
      const std::optional<OrbitPoint> place = orbit_.place_of(bunch.centre, beam.time);
      if (ranks_.any(!place) || !place || !(norm(bunch.momentum) > 0)) {
        continue;
      }
      if (bunch.has_line_density()) {
        add_force_within(bunch, *place, beam, sum);
      } else if (ranks_.any(place->curvature() > 0)) {
        left_out += bunch.charge;
      }
    }
    if (left_out > 0.1 * charge) {
      sum.cautions.push_back({"CSR is left out", "a bunch has too few particles for a line density"});
    }
  }

 private:
  void add_force_within(const SeparateBunch& bunch, const OrbitPoint& place, const Forecast& beam,
                        SolvedForce& sum) const {
    const Vec3 direction = bunch.momentum / norm(bunch.momentum);
    const std::vector<double> weights = bunch.values_of(beam.start.weight);
    const LineDensity density(distances_along(direction, bunch, beam.orbits), weights,
                              simulation_.stepping.refinement(), ranks_);
    const std::vector<double> field =
        field_along(density, density.deposit([&](std::size_t k) { return weights[k]; }), place,
                    norm(bunch.momentum), sum.cautions);
    const Vec3 unit = std::copysign(constants::coulomb_constant, simulation_.beam.species.charge) * direction;
    for_each_index(weights.size(), [&](std::size_t k) {
      const std::uint32_t i = bunch.members[k];
      sum.force.set(i, sum.force.get(i) + density.at_particle(field, k) * unit);
    });
    advise_steps(bunch, place, density.shape().rms_length, beam.time, sum);
    check_model(bunch, place, beam, density.shape(), sum.cautions);
  }

  void advise_steps(const SeparateBunch& bunch, const OrbitPoint& place, double rms_length, double time,
                    SolvedForce& sum) const {
    const double gamma = lorentz_factor(bunch.momentum);
    const double speed = speed_of(bunch.momentum);
    const Outlook ahead = outlook_from(place, rms_length, gamma);
    sum.time_scale = std::min(sum.time_scale, ranks_.min(2 * ahead.longest_step / speed));
    sum.next_kink = std::min(sum.next_kink, ranks_.min(time + ahead.next_face / speed));
    const double curvature = ranks_.max(place.curvature());
    if (speed * curvature > norm(sum.turning)) {
      sum.turning = speed * curvature * place.normal();
    }
    // A cold bunch has no scale of its own for a force that rises from nothing, or is mere rounding.
    const double of_overtaking = constants::coulomb_constant * bunch.charge / rms_length;  // V
    const double share = 1e-9 + 0.01 * std::min(1.0, rms_length * curvature * std::pow(gamma, 3));
    sum.least_voltage = std::max(sum.least_voltage, share * of_overtaking);
  }

  /// On the nodes, C/m^2.
  std::vector<double> field_along(const LineDensity& density, const std::vector<double>& charges,
                                  const OrbitPoint& place, double momentum,
                                  std::vector<Caution>& cautions) const {
    const auto field_of = [&](const CsrKernel& kernel) {
      return density.convolve(charges, kernel.of_value, &kernel.of_slope);
    };
    CsrKernel kernel{density.empty_kernel(), density.empty_kernel()};
    add_csr_kernel(place, momentum, 0, 1, kernel);
    std::vector<double> field = field_of(kernel);
    // Images that are far weaker than the bunch's space charge need no accuracy of their own.
    const double charge = std::reduce(charges.begin(), charges.end());
    const double unshielded = std::max(largest_size(field), 1e-3 * charge / (1 + momentum * momentum) /
                                                                std::pow(density.shape().rms_length, 2));
    for (std::size_t whole = 0, more = 4; options_.gap; whole += more, more = whole) {
      for (std::size_t image = whole + 1; image <= whole + more; ++image) {
        add_image(place, momentum, image, 1, kernel);
      }
      const std::vector<double> before =
          std::exchange(field, field_of(tapered(kernel, place, momentum, whole + more)));
      std::vector<double> change(field.size());
      std::ranges::transform(field, before, change.begin(), std::minus{});
      const double tolerance = simulation_.stepping.accuracy * std::max(unshielded, largest_size(field));
      if (whole > 0 && largest_size(change) <= tolerance) {
        break;
      }
      if (whole + more >= most_images) {
        cautions.push_back({"the shielding of CSR has not converged", "check the unit of csr.gap"});
        break;
      }
    }
    return field;
  }

  /// Adds the pair above and below.
  void add_image(const OrbitPoint& place, double momentum, std::size_t image, double share,
                 CsrKernel& kernel) const {
    add_csr_kernel(place, momentum, static_cast<double>(image) * options_.gap.value_or(0),
                   (image % 2 == 0 ? 2 : -2) * share, kernel);
  }

  /// `kernel`, which has the first `whole` images, with an estimate of all the others.
  [[nodiscard]] CsrKernel tapered(CsrKernel kernel, const OrbitPoint& place, double momentum,
                                  std::size_t whole) const {
    double share = 1;
    double binomial = std::exp2(-static_cast<double>(tapered_images));
    for (std::size_t k = 1; k <= tapered_images; ++k) {
      share -= binomial;
      binomial *= static_cast<double>(tapered_images + 1 - k) / static_cast<double>(k);
      add_image(place, momentum, whole + k, share, kernel);
    }
    return kernel;
  }

  void check_model(const SeparateBunch& bunch, const OrbitPoint& place, const Forecast& beam,
                   const LineShape& shape, std::vector<Caution>& cautions) const {
    const OrbitPiece& piece = place.own();
    const auto caution = [&](bool applies, std::string subject, std::string_view remedy) {
      if (ranks_.any(applies)) {
        cautions.push_back(
            {std::move(subject), fmt::format("this is first so at t = {:.4g} s, z = {:.4g} m. {}", beam.time,
                                             bunch.centre.z, remedy)});
      }
    };
    // On a straight line it does not matter how fast a bunch is.
    const double gamma = lorentz_factor(bunch.momentum);
    const double curvature = ranks_.max(place.curvature());
    const auto [slowest, fastest] = std::minmax(piece.first_momentum, piece.last_momentum);
    const auto radiates = [&](const OrbitPiece& one) {
      return gamma * one.curvature * one.length > least_radiating_turn;
    };
    const double size =
        radiates(piece) ? std::clamp(norm(bunch.momentum), slowest, fastest) : norm(bunch.momentum);
    caution(norm(bunch.momentum - size * place.tangent()) > most_off_orbit * std::max(size, 1.0),
            "a bunch has left the orbit for which CSR is computed",
            "That orbit is the path of the beam's initial centre, so run bunches of other paths apart");
    caution(!shape.is_resolved, "CSR is smoothed over a spike of the bunch",
            "The spike is shorter than 1e-4 of the bunch with its halo");
    // A bend shears the even pattern of a quiet start into ripples that no real bunch has.
    const double ripple = shape.hidden_ripple();
    caution(ripple > 0 && std::ranges::none_of(place.pieces.first(place.piece + 1), radiates),
            "CSR is smoothed over a ripple in the bunch's density",
            fmt::format("Its period is {:.3g} m. More particles would resolve it", ripple));
    // Their force on a straight line, in units of what a bend takes in one overtaking length.
    const double of_images = speed_of(bunch.momentum) * (beam.time - place.pieces.front().time) *
                             std::log1p(gamma * shape.rms_length / options_.gap.value_or(unlimited)) /
                             (2 * gamma * gamma * shape.rms_length);
    caution(!simulation_.space_charge && of_images > 1,
            "the plates of csr.gap shield a space charge that is left out",
            "Their images alone give the reverse of that force. Turn space charge on");
    if (curvature == 0) {
      return;
    }
    double moment = 0;
    const Vec3 inward = place.normal();
    for (const std::uint32_t i : bunch.members) {
      moment += beam.start.weight[i] * std::pow(dot(inward, beam.orbits.position.get(i) - bunch.centre), 2);
    }
    const double width = std::sqrt(ranks_.sum(std::array{moment})[0] / bunch.charge);
    const double wavelength =
        std::max(shape.rms_length, 1 / (curvature * std::pow(gamma, 3)));  // none is shorter
    caution(width * std::cbrt(curvature / (wavelength * wavelength)) > 1,
            "the bunch is too wide for one-dimensional CSR, by Derbenev's criterion",
            "There sigma_x exceeds (R sigma_z^2)^(1/3), and the model overstates the field");
    caution(shape.rms_length * curvature > most_length_per_radius,
            "the bunch is too long for its bend to have the CSR of its centre throughout",
            "There sigma_z exceeds 3 % of the radius");
  }

  const Simulation& simulation_;
  CsrOptions options_;
  Communicator& ranks_;
  BeamOrbit orbit_;
};

}  // namespace

std::unique_ptr<CollectiveEffect> make_csr(const Simulation& simulation, const CsrOptions& options) {
  return std::make_unique<Csr>(simulation, options);
}

}  // namespace hornbeam

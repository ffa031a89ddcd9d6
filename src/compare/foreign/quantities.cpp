#include "compare/foreign/quantities.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "beam/moments.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

/// The first four are GDFA's transverse phase space.
enum Variable : std::size_t {
  v_x,
  v_bx,
  v_y,
  v_by,
  v_bz,
  v_t,
  v_kinetic,
  v_z,
  v_ux,
  v_uy,
  v_uz,
  v_u,
  v_r,
  v_x0,
  v_y0,
  v_count
};

class QuantityRow {
 public:
  QuantityRow(const Bunch& bunch, bool is_screen, ResultRow& row)
      : row_(row), rest_energy_(bunch.species.rest_energy) {
    const double heaviest = std::ranges::max(bunch.weight);
    const auto weight = [&](std::size_t i) { return heaviest > 0 ? bunch.weight[i] / heaviest : 1; };
    const Moments<3> place(
        bunch.size(), 0, weight,
        [&](std::size_t i) {
          const Vec3 r = bunch.position.get(i);
          return std::array{r.x, r.y, r.z};
        },
        single_rank());
    const auto variables = [&](std::size_t i) {
      const Vec3 r = bunch.position.get(i);
      const Vec3 u = bunch.momentum.get(i);
      const Vec3 beta = beta_of(u);
      const double flight = u.z != 0 ? (place.mean(2) - r.z) / u.z : 0;
      const double time = is_screen ? bunch.time[i] : flight * lorentz_factor(u) / constants::speed_of_light;
      return std::array{r.x,
                        beta.x,
                        r.y,
                        beta.y,
                        beta.z,
                        time,
                        kinetic_factor(u),
                        r.z,
                        u.x,
                        u.y,
                        u.z,
                        norm(u),
                        std::hypot(r.x - place.mean(0), r.y - place.mean(1)),
                        r.x + flight * u.x,
                        r.y + flight * u.y};
    };
    all_.emplace(bunch.size(), 0, weight, variables, single_rank());
  }

  void set(const std::string& name, double value) const {
    row_.values.at(find_measure(name).value()) = value;
  }

  void add_energy() const {
    const double speed = mean(v_u) / gamma();
    set("avgG", gamma());
    set("stdG", sigma(v_kinetic));
    set("avgp", speed / std::sqrt(1 - speed * speed) * rest_energy_ / constants::speed_of_light);
    set("avgBz", mean(v_bz));
    set("stdBz", sigma(v_bz));
    set("nemizrms", rest_energy_ * area(v_t, v_kinetic));
    add_ellipse("z", v_t, v_kinetic, 1 / rest_energy_);
    set("emit_energy_z", rest_energy_ * area(v_z, v_kinetic));
    set("correlation_energy_z", rest_energy_ * correlation(v_z, v_kinetic));
  }

  void add_plane(const std::string& plane, Variable x, Variable beta, Variable u, Variable drifted) const {
    set("avgB" + plane, mean(beta));
    set("stdB" + plane, sigma(beta));
    set("nemi" + plane + "rms", gamma() * area(x, beta));
    add_ellipse(plane, x, beta, mean(v_bz));
    set("divergence_" + plane, sigma(u) / mean(v_uz));
    set("correlation_" + plane, correlation(x, u) / mean(v_uz));
    set("mean_drifted_" + plane, mean(drifted));
  }

  void add_radial() const {
    const double coupling =
        covariance(v_x, v_y) * covariance(v_bx, v_by) - covariance(v_x, v_by) * covariance(v_bx, v_y);
    set("nemirrms",
        gamma() * std::sqrt(std::max(area(v_x, v_bx) * area(v_y, v_by) - std::abs(coupling), 0.0)));
    set("avgr", mean(v_r));
  }

 private:
  [[nodiscard]] double mean(Variable a) const { return all_->mean(a); }
  [[nodiscard]] double gamma() const { return 1 + mean(v_kinetic); }
  [[nodiscard]] double covariance(Variable a, Variable b) const {
    return all_->covariance((*all_)[a], (*all_)[b]);
  }
  [[nodiscard]] double sigma(Variable a) const { return std::sqrt(covariance(a, a)); }
  [[nodiscard]] double area(Variable a, Variable b) const { return all_->area((*all_)[a], (*all_)[b]); }
  [[nodiscard]] double correlation(Variable a, Variable b) const {
    return sigma(a) > 0 ? covariance(a, b) / sigma(a) : 0;
  }

  /// Zeros without an emittance, as for Hornbeam's own.
  void add_ellipse(const std::string& plane, Variable a, Variable b, double scale) const {
    const double per_area = area(a, b) > 0 ? 1 / area(a, b) : 0;
    set("CSalpha" + plane, -covariance(a, b) * per_area);
    set("CSbeta" + plane, covariance(a, a) * per_area * scale);
    set("CSgamma" + plane, covariance(b, b) * per_area / scale);
  }

  ResultRow& row_;
  double rest_energy_;
  std::optional<Moments<v_count>> all_;
};

}  // namespace

void add_foreign_quantities(const Bunch& bunch, bool is_screen, ResultRow& row) {
  const QuantityRow quantities(bunch, is_screen, row);
  quantities.add_energy();
  quantities.add_plane("x", v_x, v_bx, v_ux, v_x0);
  quantities.add_plane("y", v_y, v_by, v_uy, v_y0);
  quantities.add_radial();
  double farthest = 0;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    farthest = std::max(farthest, std::hypot(bunch.position.x[i], bunch.position.y[i]));
  }
  quantities.set("rmax", farthest);
}

}  // namespace hornbeam

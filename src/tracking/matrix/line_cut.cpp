#include "tracking/matrix/line_cut.hpp"

#include <algorithm>
#include <array>
#include <boost/numeric/odeint/stepper/runge_kutta4_classic.hpp>
#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "elements/continued_field.hpp"
#include "elements/wrapped_element.hpp"
#include "tracking/matrix/reference_orbit.hpp"
#include "tracking/push/boundaries.hpp"

namespace hornbeam {
namespace {

/// An element's field, continued beyond its faces, without its walls.
class BareField final : public WrappedElement {
 public:
  /// Refers to `element`.
  explicit BareField(const Element& element)
      : WrappedElement(continued_over({}, {std::shared_ptr<const Element>(), &element})) {}

  [[nodiscard]] bool may_absorb(const Extent& /*depth*/, double /*radius*/) const override { return false; }
  [[nodiscard]] std::optional<double> first_hit(const Vec3& /*from*/, const Vec3& /*to*/) const override {
    return std::nullopt;
  }
};

bool is_met_forwards(const Region& region, const Particle& particle) {
  return dot(region.frame.z_axis, particle.momentum) >= 0;
}

/// How far the region's faces are ahead of the particle, in the order in which it meets them, m.
Extent faces_ahead(const Region& region, const Particle& particle) {
  const double depth = region.depth(particle.position);
  const auto [begin, end] = region.extent;
  return is_met_forwards(region, particle) ? Extent{begin - depth, end - depth}
                                           : Extent{depth - end, depth - begin};
}

/// Rids the `reach` (m) beyond a cut of all planes. `outwards` is -1 at the first cut and 1 at the second.
void clear_margin(const LineCut& cut, double outwards, double reach, std::vector<Region>& regions) {
  const Particle& reference = cut.reference();
  const LineCut::Side outside = outwards < 0 ? LineCut::Side::before : LineCut::Side::behind;
  std::erase_if(regions, [&](const Region& region) {
    if (!covers_leg(region.leg, reference.leg) || !faces_ahead(region, reference).overlaps({-reach, reach})) {
      return false;
    }
    return region.hands_over ? outwards > 0 : region.element != nullptr && cut.side_of(region) == outside;
  });
  for (Region& region : regions) {
    if (region.element != nullptr && covers_leg(region.leg, reference.leg) &&
        cut.side_of(region) == LineCut::Side::across) {
      const double depth = region.depth(reference.position);
      if (is_met_forwards(region, reference) == (outwards > 0)) {
        region.extent.end = std::max(region.extent.end, depth + reach);
      } else {
        region.extent.begin = std::min(region.extent.begin, depth - reach);
      }
    }
  }
}

double time_to_cover(double distance, const Particle& particle) {
  return distance / speed_of(particle.momentum);
}

/// The sum of some regions' fields, at one point at a time.
class PointField {
 public:
  explicit PointField(const std::vector<Region>& regions) {
    for (const Region& region : regions) {
      regions_.push_back(&region);
    }
    points_.count = 1;
  }

  /// E and B.
  std::pair<Vec3, Vec3> at(const Vec3& position, double time) {
    points_.position.set(0, position);
    points_.time[0] = time;
    sum_.evaluate(regions_, points_, samples_);
    return {samples_.electric.get(0), samples_.magnetic.get(0)};
  }

 private:
  FieldPoints points_;
  FieldSamples samples_;
  LatticeField sum_;
  std::vector<const Region*> regions_;
};

}  // namespace

LineCut::LineCut(const Simulation& simulation, std::span<const Region> regions, const Particle& reference,
                 bool is_start)
    : simulation_(simulation), reference_(reference), is_start_(is_start) {
  for (const Region& region : regions) {
    if (region.element != nullptr && covers_leg(region.leg, reference.leg) &&
        side_of(region) == Side::across) {
      Region& endless = across_.emplace_back(region);
      endless.extent = {};
      endless.element = continued_.emplace_back(std::make_shared<BareField>(*region.element)).get();
    }
  }
}

/// As in a run, a beam that starts on a face gets no kick there from a table's end, or on the cathode.
bool LineCut::starts_within(const Region& region) const {
  constexpr double off_axis = 1e-6;  // m
  const Vec3 probe = region.frame.point_to_local(reference_.position) + Vec3{off_axis, off_axis, 0};
  const ThinField end = region.element->table_end(probe, reference_.time);
  const auto& cathode = simulation_.cathode;
  return end.electric != Vec3{} || end.magnetic != Vec3{} ||
         (cathode && reference_.leg == 0 && reference_.position.z - cathode->z <= same_place);
}

LineCut::Side LineCut::side_of(const Region& region) const {
  const auto [entrance, exit] = faces_ahead(region, reference_);
  if (exit <= same_place) {
    return Side::before;
  }
  const bool is_entered =
      entrance < -same_place || (is_start_ && entrance <= same_place && starts_within(region));
  return is_entered ? Side::across : Side::behind;
}

void LineCut::glide(Particle& particle, double time) const {
  constexpr int steps = 8;
  using Changes = std::array<double, 6>;
  const auto place_in = [&](const Changes& by) { return particle.position + Vec3{by[0], by[1], by[2]}; };
  const auto momentum_in = [&](const Changes& by) { return particle.momentum + Vec3{by[3], by[4], by[5]}; };
  const double q_over_mc = q_over_mc_of(simulation_.beam.species);
  PointField field(across_);
  const auto lorentz = [&](const Changes& by, Changes& rates, double since) {
    const auto [electric, magnetic] = field.at(place_in(by), particle.time + since);
    const Vec3 velocity = velocity_of(momentum_in(by));
    const Vec3 force = q_over_mc * (electric + cross(velocity, magnetic));
    rates = {velocity.x, velocity.y, velocity.z, force.x, force.y, force.z};
  };
  boost::numeric::odeint::runge_kutta4_classic<Changes> stepper;
  Changes changes{};
  for (int i = 0; i < steps; ++i) {
    stepper.do_step(lorentz, changes, i * time / steps, time / steps);
  }
  particle.position = place_in(changes);
  particle.momentum = momentum_in(changes);
  particle.time += time;
}

void LineCut::glide_onto(const Frame& frame, Particle& particle) const {
  constexpr int newton_steps = 4;
  for (int i = 0; i < newton_steps; ++i) {
    glide(particle, -frame.point_to_local(particle.position).z /
                        (constants::c * dot(frame.z_axis, beta_of(particle.momentum))));
  }
}

std::pair<Vec3, Vec3> LineCut::fields() const {
  return PointField(across_).at(reference_.position, reference_.time);
}

bool carry_to_cut(const Simulation& simulation, std::vector<Region> regions, const LineCut* from,
                  const LineCut& to, const Frame& plane, double margin, std::span<Particle> particles) {
  Simulation line = precise_settings(simulation);
  if (from != nullptr) {
    line.cathode.reset();
    clear_margin(*from, -1, 2 * margin, regions);
    for (Particle& particle : particles) {
      from->glide(particle, -time_to_cover(margin, from->reference()));
    }
  }
  clear_margin(to, 1, 2 * margin, regions);
  std::vector<std::unique_ptr<BareField>> fields;
  for (Region& region : regions) {
    if (region.element != nullptr) {
      region.element = fields.emplace_back(std::make_unique<BareField>(*region.element)).get();
    }
  }
  const auto pusher = std::make_unique<BatchPusher>(line, regions, precise_phase, PushQuality{});
  if (pusher->push(particles, to.reference().time + time_to_cover(margin, to.reference())).failure) {
    return false;
  }
  return std::ranges::all_of(particles, [&](Particle& particle) {
    to.glide_onto(plane, particle);
    return !particle.lost && std::isfinite(norm(particle.position) + norm(particle.momentum));
  });
}

}  // namespace hornbeam

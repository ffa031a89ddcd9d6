// Each of the tree's shortcuts, against the sums that it stands for.
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <set>

#include "space_charge/direct_sum.hpp"
#include "space_charge/kernels/rigid_sum.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "space_charge/tree/leaf_groups.hpp"
#include "space_charge/tree/momentum_nodes.hpp"
#include "space_charge/tree/polynomials.hpp"
#include "space_charge/tree/target_nodes.hpp"
#include "support/catch.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

using namespace space_charge;

/// The relative L2 difference of S and H together.
double difference(std::vector<FieldSum> found, const std::vector<FieldSum>& exact) {
  for (std::size_t i = 0; i < found.size(); ++i) {
    std::ranges::transform(found[i], exact[i], found[i].begin(), std::minus{});
  }
  return std::sqrt(sum_of_squares(found) / sum_of_squares(exact));
}

/// Gaussian in position, with unit sizes, and of unequal charges.
FrameParticles cloud_with(std::size_t count, const Vec3& momentum) {
  const Charges charges = make_test_beam("gamma_1", count).charges;
  FrameParticles particles;
  particles.extend(0, count, true);
  for (std::size_t i = 0; i < count; ++i) {
    particles.position.set(i, 1e3 * charges.position.get(i));
    particles.momentum.set(i, momentum);
    particles.charge[i] = 1 + static_cast<double>(i % 3);
  }
  return particles;
}

/// Of the body whose versions are the job's sources.
std::vector<FieldSum> field_of_body(const PairLaw& law, const PairSum& job, std::int32_t version) {
  std::vector<float> storage(RigidBody::floats_per_pair * most_in_rigid_body);
  const RigidBody body = make_rigid_body(law, *job.particles, job.sources, {0, -0.3, 0.2}, storage.data());
  BodyList list{1, {&body}, {}};
  for (auto& of_group : list.versions) {
    of_group[0] = version;
  }
  std::vector<FieldSum> sums(job.targets.count);
  sum_rigid_bodies(law, list, job, sums.data());
  return sums;
}

void check_solves(const Charges& charges, std::initializer_list<double> tolerances, int most_retries) {
  const ReferenceFields reference = reference_fields(charges, {}, 1 + charges.size() / 1000);
  for (const double tolerance : tolerances) {
    CAPTURE(tolerance);
    Fields fields;
    CHECK(make_field_solver({.tolerance = tolerance})->solve(charges, fields).retries <= most_retries);
    const FieldErrors errors = field_errors(charges, fields, reference);
    CHECK(errors.force < tolerance);
    CHECK(errors.electric < tolerance);
  }
}

}  // namespace

TEST_CASE("harmonic nodes give Coulomb's field in a box, ever better with the degree") {
  const ClusterBox box{{0.3, -0.2, 0.1}, GENERATE(Triple{1, 0.8, 0.6}, Triple{1, 1, 0}, Triple{0, 0, 1.4})};
  FrameParticles particles = cloud_with(50, {});
  for (std::size_t i = 0; i < 50; ++i) {
    const Vec3 x = particles.position.get(i);
    particles.position.set(
        i, as_vec3(box.centre) + Vec3{box.half_width[0] * std::sin(x.x), box.half_width[1] * std::sin(x.y),
                                      box.half_width[2] * std::sin(x.z)});
  }
  particles.position.set(0, as_vec3(box.centre) + Vec3{2, -4, 4});  // at over four radii
  const PairLaw law{.comoving = true};
  const SourceRun source{.count = 1};
  const PointSpan targets = particles.position.span(1, 49);
  std::vector<FieldSum> exact(targets.count);
  sum_pairs(law, {&particles, {&source, 1}, targets}, exact.data());

  const TargetNodes nodes(law, highest_degree);
  for (std::size_t degree = 1; degree <= highest_degree; ++degree) {
    TargetNodes::Positions positions;
    std::vector<FieldSum> values(nodes.count(degree));
    sum_pairs(law, {&particles, {&source, 1}, nodes.place(degree, box, positions)}, values.data());
    std::vector<FieldSum> polynomial(term_count(degree));
    nodes.add_fit(degree, box, values.data(), polynomial.data());
    std::vector<FieldSum> found(targets.count);
    add_polynomial_values(polynomial.data(), box, degree, 3, targets, found.data());
    // The first term left out is at most (degree + 2) (r / d)^(degree + 1).
    CAPTURE(degree);
    CHECK(difference(found, exact) < static_cast<double>(degree + 2) * std::pow(0.25, degree + 1));
  }
}

TEST_CASE("momentum nodes keep each particle's charge, and its moments below their number") {
  const FrameParticles particles = cloud_with(20, {});
  const Frame axes = rotated_frame({}, {0.3, 1.1, -0.6});
  const MomentumNodes nodes({axes, {0.2, 0.05, 1e-3}}, 5e-4);
  REQUIRE(nodes.size() == 6);  // three along the first axis and two along the second
  std::vector<double> shares(20 * nodes.size());
  nodes.share_out(particles.position.span(0, 20), particles.charge.data(), shares.data(), 20);
  const auto moment = [&](const Vec3& w) {
    const Vec3 local = axes.vector_to_local(w);
    return (1 + local.x + local.x * local.x) * (2 - local.y);
  };
  for (std::size_t i = 0; i < 20; ++i) {
    double sum = 0;
    for (std::size_t node = 0; node < nodes.size(); ++node) {
      sum += shares[20 * node + i] * moment(nodes.node(node));
    }
    CHECK_THAT(sum, WithinAbs(particles.charge[i] * moment(particles.position.get(i)), 1e-9));
  }
  CHECK(MomentumNodes({axes, {1, 0, 0}}, 1e-4).size() == 0);
}

TEST_CASE("a rigid body has the field of its particles if they move alike") {
  const auto [kind, semi_axes] = GENERATE(table<ShapeKind, Vec3>({{ShapeKind::sphere, {0.5, 0.5, 0.5}},
                                                                  {ShapeKind::disc, {1, 1, 0.05}},
                                                                  {ShapeKind::rod, {1, 0.1, 0.1}},
                                                                  {ShapeKind::ellipsoid, {1, 0.3, 0.05}}}));
  const BeamFrame frame({}, GENERATE(0.0, 4.0), 1, 1);
  const Vec3 u{0.3, -0.2, 0.1 + 1.2 * frame.gamma() * frame.beta()};
  const FrameParticles particles = cloud_with(50, frame.momentum(u));
  const ParticleShape shape{kind, 0.9 * u, rotated_frame({}, {0.3, 1.1, -0.6}), semi_axes};
  const SourceRun run{.first = 3, .count = 27, .shape = 0};
  std::vector<double> sharpening(45, 1);
  sharpening[7] = sharpening[20] = 0.3;
  const PairSum job{&particles,       {&run, 1},       particles.position.span(0, 45),
                    {0.1, 0.2, 0},    Precision::full, {},
                    sharpening.data()};
  std::vector<FieldSum> exact(45);
  sum_pairs({frame.gamma(), frame.beta(), false, 0, {{shape, frame, 1e-9}}}, job, exact.data());
  for (const std::string_view target : available_simd_targets()) {
    use_simd_target(target);
    for (const double precision : {1e-4, 3e-3}) {
      CAPTURE(kind, frame.gamma(), target, precision);
      const PairLaw law{frame.gamma(), frame.beta(), false, 0, {{shape, frame, precision}}, precision};
      CHECK(difference(field_of_body(law, job, 0), exact) < precision);
    }
  }
  use_simd_target(available_simd_targets().front());
}

TEST_CASE("a body of points has Coulomb's field in each version, with equal charges or not") {
  FrameParticles particles = cloud_with(80, {});
  if (GENERATE(false, true)) {
    std::fill_n(particles.charge.data(), 80, -0.7);
  }
  const ClusterBox box{{0, -0.3, 0.2}, {1, 2, 0.5}};
  const NodeSet& nodes = node_set(4);
  const std::array<SourceRun, 2> versions{{{.first = 50, .count = GENERATE(1U, 2U, 27U, 28U)},
                                           {.count = nodes.nodes.count,
                                            .proxy_charge = particles.charge.data(),
                                            .nodes = &nodes.proxy_nodes,
                                            .box = &box}}};
  const PairLaw law{.comoving = true, .softening = GENERATE(0.0, 0.1), .precision = 1e-5};
  PairSum job{&particles, versions, particles.position.span(0, 45), {0.1, 0.2, 0}};
  for (const std::string_view target : available_simd_targets()) {
    use_simd_target(target);
    for (const std::int32_t version : {0, 1}) {
      CAPTURE(target, version, versions[0].count);
      std::vector<FieldSum> exact(45);
      sum_pairs(law, {&particles, {&versions[version], 1}, job.targets}, exact.data());
      CHECK(difference(field_of_body(law, job, version), exact) < law.precision);
    }
  }
  use_simd_target(available_simd_targets().front());
}

TEST_CASE("the points of a leaf are put into groups that do not overlap") {
  const std::size_t count = GENERATE(1, 8, 9, 61, 256);
  FrameParticles points = cloud_with(count, {});
  const FrameParticles before = cloud_with(count, {});
  std::iota(points.charge.data(), points.charge.data() + count, 0);
  auto& [x, y, z] = points.position.axis;
  order_into_groups({x.data(), y.data(), z.data(), points.charge.data()}, count, {{}, {5, 5, 5}});
  std::set<double> indices;
  for (std::size_t i = 0; i < count; ++i) {
    indices.insert(points.charge[i]);
    CHECK(points.position.get(i) == before.position.get(static_cast<std::size_t>(points.charge[i])));
    for (std::size_t first = 0; first < count; first += targets_per_group) {
      ClusterBox box = box_of_group(points.position.span(0, count), first);
      const bool is_own = first == i - i % targets_per_group;
      for (double& width : box.half_width) {
        width += is_own ? 1e-12 : -2e-3;  // the order is that of rounded coordinates
      }
      CHECK((box.gap_squared(as_triple(points.position.get(i))) == 0) == is_own);
    }
  }
  CHECK(indices.size() == count);
}

TEST_CASE("the tree meets its tolerance among discs that overlap many others", "[slow]") {
  TestBeam beam = make_test_beam(GENERATE("emission", "gamma_1", "halo", "mixed_signs"), 8000);
  const double flattening = GENERATE(1e-1, 1e-3);
  for (double& z : beam.charges.position.z) {
    z = flattening * std::abs(z);
  }
  SolverOptions options{.method = SolverMethod::direct, .model = ParticleModel::mean_field, .cathode_z = 0};
  const Fields direct = solve(beam.charges, options);
  options.method = SolverMethod::tree;
  for (const double tolerance : {1e-2, 3e-3, 1e-3}) {
    CAPTURE(flattening, tolerance);
    options.tolerance = tolerance;
    Fields fields;
    CHECK(make_field_solver(options)->solve(beam.charges, fields).retries == 0);
    CHECK(field_errors(beam.charges, fields, direct).force < tolerance);
  }
}

TEST_CASE("the tree meets its tolerance on hot beams of many kinds", "[slow]") {
  // From the place in rms sizes and three Gaussian numbers, the transverse gamma beta and the relative
  // momentum.
  const std::map<std::string, std::function<Vec3(const Vec3&, const Vec3&)>> spreads{
      {"across", [](const Vec3&, const Vec3& n) { return Vec3{0.1 * n.x, 0.1 * n.y, 0}; }},
      {"on a curve",
       [](const Vec3& x, const Vec3& n) {
         return Vec3{0.1 * std::sin(2 * x.x), 0.05 * x.y * x.z, 0.03 * x.z * x.z} + 0.05 * n;
       }},
      {"hotter outside",
       [](const Vec3& x, const Vec3& n) { return 0.1 * std::abs(x.x) * Vec3{n.x, n.y, 0}; }},
      {"skewed", [](const Vec3&, const Vec3& n) { return Vec3{0.05 * n.x * n.x, 0, 0.05 * n.x * n.y}; }},
      {"with a far tail",
       [](const Vec3&, const Vec3& n) { return (n.z > 2 ? 1 : 0.03) * Vec3{n.x, n.y, 0}; }},
      {"on a ring",
       [](const Vec3&, const Vec3& n) { return 0.6 / std::hypot(n.x, n.y) * Vec3{n.x, n.y, 0}; }}};
  constexpr std::size_t count = 20'000;
  const Charges noise = make_test_beam("gamma_1", 2 * count).charges;
  for (const auto& [name, spread_at] : spreads) {
    CAPTURE(name);
    Charges charges = make_test_beam("gamma_50", count).charges;
    for (std::size_t i = 0; i < count; ++i) {
      const Vec3 d = spread_at(1e3 * noise.position.get(i), 1e3 * noise.position.get(count + i));
      charges.momentum.set(i, {d.x, d.y, charges.momentum.z[i] * (1 + d.z)});
    }
    check_solves(charges, {1e-2, 1e-3}, 1);
  }
}

TEST_CASE("rough roots do not spoil the field of one charge that outweighs all others") {
  Charges charges = make_test_beam("gamma_50", 10'000).charges;
  charges.charge[17] *= 1e6;
  for (const std::string_view target : available_simd_targets()) {
    CAPTURE(target);
    use_simd_target(target);
    check_solves(charges, {3e-3, 4e-4}, 1);
  }
  use_simd_target(available_simd_targets().front());
}

TEST_CASE("a few slow particles beside a fast bunch, which the sample misses, keep the tolerance") {
  // In the first, fitted momenta would come to rest in a box's corner. In the second, a box's charge is at
  // its end.
  const Charges charges = draw_test_beam(GENERATE(10063, 10400), 6000).charges;
  const Fields direct = solve(charges, {.method = SolverMethod::direct});
  for (const double tolerance : {1e-3, 3e-4, 1e-4}) {
    CAPTURE(tolerance);
    CHECK(field_errors(charges, solve(charges, {.tolerance = tolerance}), direct).force < tolerance);
  }
}

}  // namespace hornbeam::testing

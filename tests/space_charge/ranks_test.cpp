#include <algorithm>
#include <functional>

#include "space_charge/distributed/domains.hpp"
#include "space_charge/methods.hpp"
#include "support/catch.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"
#include "support/thread_ranks.hpp"

namespace hornbeam::testing {
namespace {

using Owners = std::vector<std::uint32_t>;

/// Starts from slices of the input.
Owners compact_owners(const Charges& charges, std::size_t count) {
  Owners owners(charges.size());
  run_on_ranks(count, [&](Communicator& ranks) {
    const auto [first, last] = ranks.share_of(charges.size());
    Vec3Array positions;
    for (std::size_t i = first; i < last; ++i) {
      positions.push_back(charges.position.get(i));
    }
    std::ranges::copy(space_charge::choose_owners(positions, charges.momentum.get(0), ranks),
                      owners.data() + first);
  });
  return owners;
}

struct SharedSolve {
  Fields fields;
  int retries = 0;
  std::uint64_t bytes = 0;  ///< that the first rank received
};

SharedSolve solve_on_ranks(const Charges& charges, const SolverOptions& options, const Owners& owners,
                           std::size_t count) {
  SharedSolve result;
  result.fields.electric.resize(charges.size());
  result.fields.magnetic.resize(charges.size());
  run_on_ranks(count, [&](Communicator& ranks) {
    Charges own;
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < charges.size(); ++i) {
      if (owners[i] == ranks.rank()) {
        places.push_back(i);
        own.position.push_back(charges.position.get(i));
        own.momentum.push_back(charges.momentum.get(i));
        own.charge.push_back(charges.charge[i]);
      }
    }
    Fields fields;
    const SolveReport report = make_field_solver(options, ranks)->solve(own, fields);
    for (std::size_t j = 0; j < places.size(); ++j) {
      result.fields.electric.set(places[j], fields.electric.get(j));
      result.fields.magnetic.set(places[j], fields.magnetic.get(j));
    }
    if (ranks.is_first()) {
      result.retries = report.retries;
      result.bytes = ranks.bytes_received();
    }
  });
  return result;
}

}  // namespace

TEST_CASE("the tree meets its tolerance on 2, 3 and 4 ranks, whose shares are even", "[slow]") {
  for (const std::string& name : test_beam_names()) {
    const auto [charges, cathode_z] = make_test_beam(name, 8000);
    const ReferenceFields reference = reference_fields(charges, {.cathode_z = cathode_z}, 11);
    for (const auto& [count, tolerance] : {std::pair{2U, 1e-5}, {3U, 1e-2}, {4U, 1e-3}}) {
      CAPTURE(name, count);
      const Owners owners = compact_owners(charges, count);
      CHECK_THAT(static_cast<double>(std::ranges::count(owners, count - 1)), WithinRel(8000.0 / count, 0.02));
      const SharedSolve shared =
          solve_on_ranks(charges, {.tolerance = tolerance, .cathode_z = cathode_z}, owners, count);
      CHECK(field_errors(charges, shared.fields, reference).force < tolerance);
      CHECK(shared.retries <= 1);
    }
  }
}

TEST_CASE("grids on ranks give the field of one, also if some ranks have no particles") {
  const auto [charges, cathode_z] = make_test_beam("emission", 30'000);
  Owners owners(charges.size());
  for (std::size_t i = 0; i < owners.size(); ++i) {
    owners[i] = charges.position.x[i] > 0 ? 1 : 2 + i % 2;
  }
  std::vector methods{SolverMethod::rings};
#ifdef HORNBEAM_WITH_FFTW
  methods.push_back(SolverMethod::mesh);
#endif
  for (const SolverMethod method : methods) {
    // The ranks' sample differs, and so do the cells. That changes which of the particles' noise is kept.
    const SolverOptions options{.method = method, .cathode_z = cathode_z};
    CHECK(field_errors(charges, solve_on_ranks(charges, options, owners, 4).fields, solve(charges, options))
              .force < 0.02);
  }
}

TEST_CASE("ranks give the direct sum however particles are spread, also if some have none") {
  const std::size_t size = GENERATE(0, 1, 2, 300, 3000);
  const SolverMethod method = GENERATE(SolverMethod::tree, SolverMethod::direct);
  const ParticleModel model = GENERATE(ParticleModel::point_to_point, ParticleModel::mean_field);
  CAPTURE(size, method, model);
  const auto [charges, cathode_z] = make_test_beam("emission", size);
  Owners owners(size);
  for (std::size_t i = 0; i < size; ++i) {
    owners[i] = i == 1 ? 4 : 1 + i % 3;
  }
  const SharedSolve shared =
      solve_on_ranks(charges, {.method = method, .model = model, .cathode_z = cathode_z}, owners, 6);
  const Fields alone =
      solve(charges, {.method = SolverMethod::direct, .model = model, .cathode_z = cathode_z});
  if (size < 2) {
    CHECK(shared.fields.electric.z == std::vector<double>(size));
  } else {
    CHECK(field_errors(charges, shared.fields, alone).force < 1e-3);
  }
}

TEST_CASE("ranks find the parts and shapes that one rank does", "[slow]") {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    CAPTURE(seed);
    const auto [charges, cathode_z] = draw_test_beam(seed, 2500);
    SolverOptions options{.model = ParticleModel::mean_field, .tolerance = 1e-3, .cathode_z = cathode_z};
    const SharedSolve shared = solve_on_ranks(charges, options, compact_owners(charges, 3), 3);
    options.method = SolverMethod::direct;
    CHECK(field_errors(charges, shared.fields, solve(charges, options)).force < options.tolerance);
    CHECK(shared.retries <= 3);  // one more would be the direct sum itself
  }
}

TEST_CASE("a rank fetches less for each particle the more it holds") {
  const std::string name = GENERATE("chirp", "energy_spread");  // the second needs proxies in several streams
  const auto bytes_per_particle = [&](std::size_t size) {
    const Charges charges = make_test_beam(name, size).charges;
    const SharedSolve shared = solve_on_ranks(charges, {.tolerance = 1e-2}, compact_owners(charges, 2), 2);
    CHECK(field_errors(charges, shared.fields, reference_fields(charges, {}, size / 200)).force < 1e-2);
    return static_cast<double>(shared.bytes) / static_cast<double>(size);
  };
  // The surface of a domain falls by half against its volume.
  CHECK(bytes_per_particle(160'000) < 0.7 * bytes_per_particle(20'000));
}

}  // namespace hornbeam::testing

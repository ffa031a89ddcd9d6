#include <filesystem>
#include <vector>

#include "deck/description.hpp"
#include "support/reference_data.hpp"
#include "tracking/beam_statistics.hpp"
#include "tracking/track.hpp"

namespace hornbeam {

TEST_CASE("the canonical emittance through a solenoid is ASTRA's", "[.reference]") {
  const auto deck = reference_data() / "cases/astra_dc_gun/deck.yaml";
  struct Snapshots final : Observer {
    std::vector<Bunch> bunches;
    void on_snapshot(double /*time*/, const Bunch& bunch) override { bunches.push_back(bunch); }
  } snapshots;
  const Simulation simulation =
      read_description(deck, {"output.snapshots=[1.0929 ns, 1.3365 ns, 1.58 ns]"}, single_rank()).simulation;
  track(simulation, snapshots);

  // In the fringe, at the centre and in the other fringe. The tolerance is the one that comes with the case.
  const std::vector<double> astra{1.0906e-6, 1.0901e-6, 1.0904e-6};
  for (std::size_t i = 0; i < astra.size(); ++i) {
    const Statistics statistics = compute_statistics(snapshots.bunches.at(i), simulation);
    CHECK_THAT(statistics.norm_emit_canonical_x, WithinRel(astra[i], 5e-3));
    CHECK(statistics.norm_emit_x > 1.04 * astra[i]);
  }
}

}  // namespace hornbeam

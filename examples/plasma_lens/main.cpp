// A bunch with space charge is focused by an active plasma lens, an element that this program defines.
#include <cstdio>
#include <hornbeam/api/track.hpp>

int main() try {
  const hornbeam::Bunch beam = hornbeam::make_beam({{"charge", "100 pC"},
                                                    {"count", 10000},
                                                    {"distribution.ellipsoid", "{radius: 0.5 mm, z: 3 mm}"},
                                                    {"distribution.kinetic_energy", "5 MeV"}});

  // A uniform current along the axis makes a magnetic field that circles it and focuses in both planes.
  const auto circling_field = [](const hornbeam::Vec3& position, double /*time*/) {
    constexpr double gradient = -1.5;  // T/m
    return hornbeam::Field{.magnetic = {-gradient * position.y, gradient * position.x, 0}};
  };
  hornbeam::Lattice lattice;
  lattice.add("lens", {.length = 0.03, .feature_size = 0.03, .field = circling_field}, {{"z", "50 cm"}});
  lattice.add("pipe", "aperture", {{"z", "50 cm"}, {"length", "1 m"}, {"radius", "5 mm"}});

  const auto print_step = [](const hornbeam::Snapshot& step) {
    std::printf("z = %.3f m, sigma_x = %.4f mm\n", step.statistics.mean_position.z,
                1e3 * step.statistics.sigma_position.x);
  };
  const hornbeam::TrackingResult result = hornbeam::track(
      beam, lattice, {{"tracking.stop.z", "1.1 m"}, {"output.screens", "[{name: yag, z: 1 m}]"}}, print_step);

  for (const std::string& warning : result.warnings) {
    std::fprintf(stderr, "Warning: %s\n", warning.c_str());
  }
  const hornbeam::ScreenRecord& yag = result.screens.front();
  std::printf("%zu particles on the screen after %zu solves, with sigma_x = %.4f mm\n", yag.particles.size(),
              result.space_charge_solves, 1e3 * yag.statistics.sigma_position.x);
  hornbeam::write_beam("yag.h5", yag.particles);
} catch (const std::exception& error) {
  std::fprintf(stderr, "Error: %s\n", error.what());
  return 1;
}

#include "deck/schottky.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/shared_bunch.hpp"
#include "core/constants.hpp"
#include "core/units.hpp"
#include "tracking/schottky.hpp"

namespace hornbeam {
namespace {

double total_charge(const Simulation& simulation) {
  return simulation.ranks->sum_in_any_order(simulation.beam.weight);
}

/// The yield goes as the square of what a photon has to spare over the barrier, which the field lowers.
SchottkyLaw read_photoemission(const Section& section) {
  for (const char* key : {"work_function", "photon_energy"}) {
    if (!section.has(key)) {
      section.whole().fail(
          fmt::format("the key '{}' is missing", key),
          "Give 'work_function' and 'photon_energy', or else 'root_charge' or 'linear_charge'.");
    }
  }
  const double lowering =
      std::sqrt(constants::coulomb_constant * constants::elementary_charge);  // eV / sqrt(V/m)
  const double excess = section.number("photon_energy") - section.number("work_function");
  const double threshold = excess < 0 ? std::pow(excess / lowering, 2) : 0;
  const double reference = excess + lowering * std::sqrt(section.number_or("reference_field", 0));
  if (!(reference > 1e-6)) {
    section.whole().fail("the photons free no charge at the reference field, so it cannot set the beam's",
                         fmt::format("Give a 'reference_field' well above {}, or check the two energies.",
                                     format_quantity(threshold, dimension::electric_field)));
  }
  const double scale = 1 / (reference * reference);
  return {scale * excess * excess, scale * 2 * excess * lowering, scale * lowering * lowering, threshold};
}

/// They are for as much of the beam as its `charge` is.
SchottkyLaw read_charge_terms(const Section& section, const Value& beam, const Simulation& simulation) {
  constexpr double unit_field = 1e6;  // V/m
  const double own = beam.node.find("charge") != nullptr
                         ? std::abs(beam["charge"].quantity({dimension::charge}).value)
                         : total_charge(simulation);
  if (!(own > 0)) {
    section.whole().fail("the beam has no charge, by which its particles would share these terms",
                         "Give it one, however small.");
  }
  return {1, section.number_or("root_charge", 0) / own / std::sqrt(unit_field),
          section.number_or("linear_charge", 0) / own / unit_field};
}

}  // namespace

const KeyTable schottky_keys{
    .parameters = {
        optional_quantity("work_function", "of the cathode, without a field", dimension::energy,
                          Range::positive),
        optional_quantity("photon_energy", "of the laser", dimension::energy, Range::positive),
        optional_quantity("reference_field", "the field that draws the beam's own charge; 0 if left out",
                          dimension::electric_field, Range::non_negative),
        optional_quantity("root_charge", "in place of those: it is added times the root of the field in MV/m",
                          dimension::charge, Range::non_negative),
        optional_quantity("linear_charge", "likewise, times the field in MV/m", dimension::charge,
                          Range::non_negative)}};

void read_schottky(const Section& deck, Description& description) {
  Simulation& simulation = description.simulation;
  if (!simulation.cathode || deck["cathode"].node.find("schottky") == nullptr) {
    return;
  }
  const Section section(deck["cathode"]["schottky"], schottky_keys);
  for (const char* key : {"root_charge", "linear_charge"}) {
    section.exclude(key, {"work_function", "photon_energy", "reference_field"});
  }
  if (!simulation.companions.empty()) {
    section.whole().fail("a cathode has one law of emission, and the deck has several beams",
                         "Give one beam, with 'train' for several pulses.");
  }
  if (simulation.space_charge && simulation.space_charge->model == ParticleModel::point_to_point) {
    section.whole().fail("the charge of a point charge cannot follow the field",
                         "Use space_charge.model: mean_field.");
  }
  simulation.cathode->schottky =
      section.has("root_charge") || section.has("linear_charge")
          ? read_charge_terms(section, deck["beam"].one_or_more().front(), simulation)
          : read_photoemission(section);
  const std::size_t emitted = draw_charge(simulation);
  const std::size_t count = simulation.ranks->sum(simulation.beam.size());
  if (emitted == 0) {
    section.whole().fail("no particle starts on the cathode",
                         "Start the beam there. To go on from a snapshot, use --set cathode.schottky=null.");
  }
  if (emitted < count) {
    simulation.warnings.push_back(fmt::format(
        "{} of the {} particles do not start on the cathode, so their charge does not follow the field",
        count - emitted, count));
  }
  const std::vector<double>& times = simulation.beam.time;
  const double start = earliest_time(simulation.beam, *simulation.ranks);
  if (simulation.space_charge && count > 1 &&
      !simulation.ranks->any(std::ranges::any_of(times, [&](double time) { return time > start; }))) {
    simulation.warnings.emplace_back(
        "all particles are born at once, so none shields the cathode from the others, and their charge "
        "follows the "
        "elements' field alone. Give the pulse a duration");
  }
  if (total_charge(simulation) == 0) {
    simulation.warnings.emplace_back(
        "the field draws no charge from the cathode. Check its sign and phase, and the keys of "
        "cathode.schottky");
    return;
  }
  description.notices.push_back(
      fmt::format("the elements' field draws {} from the cathode{}",
                  format_quantity(total_charge(simulation), dimension::charge),
                  simulation.space_charge ? ", which space charge will lessen" : ""));
}

}  // namespace hornbeam

#include "deck/beam_adjustment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "core/units.hpp"

namespace hornbeam {
namespace {

/// Calls `visit(key, dimension, pick)` for each coordinate, with `pick` as in for_each_column.
template <class Visit>
void for_each_coordinate(const Visit& visit) {
  visit("x", dimension::length, [](auto& from) -> auto& { return from.position.x; });
  visit("y", dimension::length, [](auto& from) -> auto& { return from.position.y; });
  visit("z", dimension::length, [](auto& from) -> auto& { return from.position.z; });
  visit("t", dimension::time, [](auto& from) -> auto& { return from.time; });
  visit("px", dimension::energy, [](auto& from) -> auto& { return from.momentum.x; });
  visit("py", dimension::energy, [](auto& from) -> auto& { return from.momentum.y; });
  visit("pz", dimension::energy, [](auto& from) -> auto& { return from.momentum.z; });
}

KeyTable coordinate_keys(std::string_view description, Range range, std::vector<Parameter> further = {}) {
  KeyTable table;
  for_each_coordinate([&](const char* key, const Dimension& unit, auto) {
    table.parameters.push_back(optional_quantity(key, description, unit, range));
  });
  table.parameters.insert(table.parameters.end(), further.begin(), further.end());
  return table;
}

/// A deck's momenta are in eV/c, and those of a Bunch in mc.
double in_bunch_units(double value, const Dimension& unit, const Species& species) {
  return unit == dimension::energy ? value / species.rest_energy : value;
}

/// Zero where the section gives nothing.
ParticleRow read_coordinates(const Section& section, const Species& species) {
  ParticleRow row;
  for_each_coordinate([&](const char* key, const Dimension& unit, auto pick) {
    pick(row) = in_bunch_units(section.number_or(key, 0), unit, species);
  });
  return row;
}

ParticleRow read_stated_reference(const Value& value, const Species& species, double default_z) {
  const Section section(value, beam_reference_keys);
  section.exclude("kinetic_energy", {"pz"});
  ParticleRow row = read_coordinates(section, species);
  if (!section.has("z")) {
    row.position.z = default_z;
  }
  if (const auto energy = section.optional_number("kinetic_energy")) {
    const double kinetic = *energy / species.rest_energy;
    const double squared = kinetic * (kinetic + 2) - dot(row.momentum, row.momentum);
    if (squared < 0) {
      section["kinetic_energy"].fail("this is less than px and py need", "Raise it, or give 'pz'.");
    }
    row.momentum.z = std::sqrt(squared);
  }
  return row;
}

ParticleRow read_reference(const Section& beam, const std::optional<Cathode>& cathode,
                           const std::optional<ParticleRow>& file_reference, const Bunch& share,
                           Communicator& ranks) {
  if (!refers_to_first_row(beam)) {
    return read_stated_reference(beam["reference"], share.species, cathode ? cathode->z : 0);
  }
  if (!beam.has("file")) {
    beam["reference"].fail("only a file has a first row", "Give coordinates, as in {kinetic_energy: 5 MeV}.");
  }
  return file_reference ? *file_reference
                        : *ranks.first_of(share.size() > 0 ? std::vector<ParticleRow>{row_of(share, 0)}
                                                           : std::vector<ParticleRow>());
}

/// The mean and the rms by charge. They do not depend on the ranks, and equal values have no spread at all.
std::pair<double, double> mean_and_rms(const std::vector<double>& values, const std::vector<double>& weights,
                                       Communicator& ranks) {
  const double charge = ranks.sum_in_any_order(weights);
  const auto count = static_cast<double>(ranks.sum(values.size()));
  const auto share_of = [&](std::size_t i) { return charge > 0 ? weights[i] / charge : 1 / count; };
  double least = HUGE_VAL;
  for (std::size_t i = 0; i < values.size(); ++i) {
    least = share_of(i) > 0 ? std::min(least, values[i]) : least;
  }
  least = ranks.min(least);
  const auto average = [&](const auto& function) {
    std::vector<double> terms(values.size());
    for (std::size_t i = 0; i < terms.size(); ++i) {
      terms[i] = share_of(i) * function(values[i] - least);
    }
    const bool overflows = ranks.any(!std::ranges::all_of(terms, [](double v) { return std::isfinite(v); }));
    return overflows ? HUGE_VAL : ranks.sum_in_any_order(terms);
  };
  const double excess = average([](double v) { return v; });
  return {least + excess, std::sqrt(average([&](double v) { return (v - excess) * (v - excess); }))};
}

/// Changes the particles and the reference alike.
class Adjustment {
 public:
  Adjustment(Bunch& share, std::optional<ParticleRow>& reference) : share_(share), reference_(reference) {}

  void scale(const Section& rms, Communicator& ranks) {
    for_each_coordinate([&](const char* key, const Dimension& unit, auto pick) {
      if (rms.has(key)) {
        const double wanted = in_bunch_units(rms.number(key), unit, share_.species);
        const auto [mean, found] = mean_and_rms(pick(share_), share_.weight, ranks);
        if (found == 0 || !std::isfinite(found)) {
          rms[key].fail(fmt::format("the beam's spread in {} is {}, so it cannot be scaled", key,
                                    found == 0 ? "zero" : "far too large"),
                        "Remove this key, or correct the beam.");
        }
        change(pick,
               [centre = mean, factor = wanted / found](double v) { return centre + factor * (v - centre); });
      }
    });
  }

  void shift(const ParticleRow& offset) {
    for_each_coordinate([&](const char*, const Dimension&, auto pick) {
      change(pick, [&](double v) { return v + pick(offset); });
    });
  }

  /// Undoes the rounding of a shift, or of the offsets from a first row, that lead to the plane. A deck
  /// states that with 14 digits.
  void snap_to(double plane, double shift) {
    const double rounding = 1e-13 * (std::abs(plane) + std::abs(shift));
    change([](auto& from) -> auto& { return from.position.z; },
           [&](double z) { return std::abs(z - plane) <= rounding ? plane : z; });
  }

  void emit_at(double plane, double speed) {
    const auto emit = [&](double& z, double& time) {
      time += std::max(plane - z, 0.0) / speed;
      z = std::max(z, plane);
    };
    for (std::size_t i = 0; i < share_.size(); ++i) {
      emit(share_.position.z[i], share_.time[i]);
    }
    if (reference_) {
      emit(reference_->position.z, reference_->time);
    }
  }

 private:
  template <class Pick, class Function>
  void change(const Pick& pick, const Function& function) {
    for (double& value : pick(share_)) {
      value = function(value);
    }
    if (reference_) {
      pick(*reference_) = function(pick(*reference_));
    }
  }

  Bunch& share_;
  std::optional<ParticleRow>& reference_;
};

void check_reference(const Value& value, const ParticleRow& reference,
                     const std::optional<Cathode>& cathode) {
  if (!reference.is_finite()) {
    value.fail("the reference particle has a value that is too large", "Check the units.");
  }
  if (cathode && reference.position.z < cathode->z) {
    value.fail(fmt::format("the reference particle starts {} behind the cathode",
                           format_quantity(cathode->z - reference.position.z, dimension::length)),
               "Start it at the cathode's z.");
  }
}

}  // namespace

const KeyTable beam_rms_keys = coordinate_keys("the rms to which this coordinate is scaled", Range::positive);
const KeyTable beam_offset_keys = coordinate_keys("is added to this coordinate", Range::any);
const KeyTable beam_reference_keys = coordinate_keys(
    "of the reference particle; zero if left out, but z is then the cathode's", Range::any,
    {optional_quantity("kinetic_energy", "in place of pz", dimension::energy, Range::non_negative)});

bool refers_to_first_row(const Section& beam) {
  return beam.has("reference") && beam["reference"].node.kind == Node::Kind::scalar &&
         beam["reference"].choice({"first_row"}) == "first_row";
}

std::optional<ParticleRow> adjust_beam(const Section& beam, const std::optional<Cathode>& cathode,
                                       const std::optional<ParticleRow>& file_reference, Bunch& share,
                                       Communicator& ranks) {
  std::optional<ParticleRow> reference;
  if (beam.has("reference")) {
    reference = read_reference(beam, cathode, file_reference, share, ranks);
  }
  Adjustment adjustment(share, reference);
  if (beam.has("rms")) {
    adjustment.scale(Section(beam["rms"], beam_rms_keys), ranks);
  }
  ParticleRow offset;
  if (beam.has("offset")) {
    offset = read_coordinates(Section(beam["offset"], beam_offset_keys), share.species);
    adjustment.shift(offset);
  } else {
    for_each_coordinate([&](const char* key, const Dimension&, auto) {
      beam.whole().note(fmt::format("offset.{}", key), {0});
    });
  }
  if (cathode && (beam.has("offset") || reference)) {
    adjustment.snap_to(cathode->z, offset.position.z);
  }
  if (const auto speed = beam.optional_number("emission_speed")) {
    if (!cathode) {
      beam["emission_speed"].fail("the beam starts at no cathode", "Add 'cathode', or remove this key.");
    }
    if (*speed > constants::speed_of_light) {
      beam["emission_speed"].fail("this is faster than light", "Give a speed in m/s.");
    }
    adjustment.emit_at(cathode->z, *speed);
  }
  if (reference) {
    check_reference(beam["reference"], *reference, cathode);
  }
  return reference;
}

}  // namespace hornbeam

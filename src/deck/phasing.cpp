#include "deck/phasing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/constants.hpp"
#include "core/units.hpp"
#include "elements/continued_field.hpp"

namespace hornbeam {
namespace {

const std::array<std::string, 5> goal_keys{"off_crest", "off_zero_crossing", "energy_gain", "crest_gain",
                                           "deflecting_voltage"};

/// A key that gives a magnet's field as a multiple of the beam's rigidity.
struct StrengthKey {
  std::string key;
  std::string field_key;
  Dimension dimension;  ///< of the field
  std::string_view unit;
};

const std::array<StrengthKey, 2> strength_keys{{{"strength", "gradient", dimension::magnetic_gradient, "T/m"},
                                                {"curvature", "field", dimension::magnetic_field, "T"}}};

/// Null if the element has none.
const StrengthKey* strength_in(const ParameterValues& values) {
  const auto found =
      std::ranges::find_if(strength_keys, [&](const StrengthKey& row) { return values.has(row.key); });
  return found == strength_keys.end() ? nullptr : &*found;
}

bool has_parameter(const ElementType& type, std::string_view name) {
  return std::ranges::count(type.parameters, name, &Parameter::name) > 0;
}

bool is_deflector(const ElementType& type) { return has_parameter(type, "deflecting_voltage"); }

/// A map may have no field on its axis, and so no peak.
std::string amplitude_key(const ElementType& type) { return has_parameter(type, "scale") ? "scale" : "peak"; }

/// From 0 to 360.
double degrees_in_turn(double angle) {
  const double turns = angle / (2 * constants::pi);
  return 360 * (turns - std::floor(turns));
}

PhasingGoal read_goal(const ElementType& type, const ParameterValues& values, bool states_phase) {
  PhasingGoal goal{.phase = values.get_or("off_crest", 0),
                   .gain_is_on_crest = values.has("crest_gain"),
                   .deflects = is_deflector(type)};
  if (states_phase || values.has("off_zero_crossing")) {
    goal.origin = states_phase ? PhaseOrigin::clock : PhaseOrigin::zero_crossing;
    goal.phase = values.get(states_phase ? "phase" : "off_zero_crossing");
  }
  if (values.has("energy_gain") || values.has("crest_gain")) {
    goal.gain = values.get(goal.gain_is_on_crest ? "crest_gain" : "energy_gain");
  }
  if (values.has("deflecting_voltage")) {
    goal.gain = values.get("deflecting_voltage");
    goal.gain_is_on_crest = true;
  }
  return goal;
}

void refuse_rivals(const Section& element, bool states_phase) {
  for (std::vector<std::string_view> keys : rival_keys()) {
    std::erase_if(
        keys, [&](std::string_view key) { return !element.has(key) || (key == "phase" && !states_phase); });
    if (keys.size() > 1) {
      element.exclude(keys[0], {keys[1]});
    }
  }
}

std::string describe_setting(const CavitySetting& setting, const std::string& amplitude, bool deflects) {
  const auto energy = [](double value) { return format_quantity(value, dimension::energy); };
  std::string text = fmt::format("phase {:.3f} deg{}", degrees_in_turn(setting.phase), amplitude);
  if (setting.crest) {
    text += fmt::format("; crest at {:.3f} deg", degrees_in_turn(*setting.crest));
  }
  if (setting.zero_crossing) {
    text += fmt::format(", zero crossing at {:.3f} deg", degrees_in_turn(*setting.zero_crossing));
  }
  if (setting.passage == Passage::traced_back) {
    text += "; the beam starts inside, and is traced back to the entrance";
  }
  if (deflects && setting.gain) {
    return text + fmt::format("; deflects by {}", format_quantity(*setting.gain, dimension::voltage));
  }
  return text + (setting.gain ? fmt::format("; gains {}, to {}", energy(*setting.gain),
                                            energy(setting.energy_without + *setting.gain))
                              : "; the reference particle does not get through at this phase");
}

Value item_of(const Value& lattice, std::size_t index) {
  Node& node = lattice.node.children[index];
  return {node, lattice.path + "." + node.find("name")->text, lattice.scope};
}

/// The element takes the value from the text, as it will when the resolved deck is read.
void write_setting(const Value& item, const std::string& key, const std::string& text, const Dimension& unit,
                   ParameterValues& values) {
  item.node.set(key, Node::scalar(text, item.node.where));
  values.values[key] = item[key].quantity({unit}).value;
}

/// Returns it as text for people.
std::string write_amplitude(const Value& item, const std::string& key, double amplitude,
                            ParameterValues& values) {
  const bool is_peak = key == "peak";
  const double number = is_peak ? amplitude / 1e6 : amplitude;
  const std::string_view unit = is_peak ? " MV/m" : "";
  write_setting(item, key, fmt::format("{:.9g}{}", number, unit),
                is_peak ? dimension::electric_field : dimension::none, values);
  return fmt::format(", {} {:.6g}{}", key, number, unit);
}

}  // namespace

bool is_phasing_goal(std::string_view key) {
  return std::ranges::count(goal_keys, key) + std::ranges::count(strength_keys, key, &StrengthKey::key) > 0;
}

const std::vector<std::vector<std::string_view>>& rival_keys() {
  static const std::vector<std::vector<std::string_view>> sets{
      {"phase", "off_crest", "off_zero_crossing"},
      {"peak", "scale", "energy_gain", "crest_gain", "deflecting_voltage"},
      {"gradient", "strength"},
      {"field", "curvature"}};
  return sets;
}

std::shared_ptr<const Element> Phasing::build(std::size_t index, const ElementType& type,
                                              const Section& element, ParameterValues values,
                                              bool states_phase) {
  if (const StrengthKey* strength = strength_in(values)) {
    refuse_rivals(element, states_phase);
    values.values[strength->field_key] = values.get(strength->key);
    waiting_[index] = {&type, values};
    if (values.get(strength->key) != 0) {
      magnets_.push_back(index);
    }
    return type.build(values);
  }
  const double frequency = values.get_or("frequency", 0);
  const auto asked = std::ranges::find_if(goal_keys, [&](const std::string& key) { return values.has(key); });
  if (asked == goal_keys.end()) {
    if (frequency > 0) {
      cavities_.push_back({index, frequency, std::nullopt});
    }
    return type.build(values);
  }
  if (!(frequency > 0)) {
    throw ParameterError(*asked, "a static field cannot be phased",
                         "Give 'frequency' too, or leave this out.");
  }
  refuse_rivals(element, states_phase);
  const PhasingGoal goal = read_goal(type, values, states_phase);
  waiting_[index] = {&type, values, goal.gain.has_value()};
  values.values["phase"] = 0.0;
  if (goal.gain) {
    values.values[amplitude_key(type)] = *goal.gain == 0 ? 0.0 : 1.0;
  }
  if (values.get_or("peak", 1) != 0 && values.get_or("scale", 1) != 0) {
    cavities_.push_back({index, frequency, goal});
  }
  return type.build(values);
}

std::vector<std::string> Phasing::resolve(const Value& lattice, Simulation& simulation,
                                          bool beam_has_a_past) {
  if (waiting_.empty()) {
    return {};
  }
  PhasingResult result;
  try {
    result = tune_line(simulation, cavities_, magnets_, beam_has_a_past);
  } catch (const PhasingError& error) {
    item_of(lattice, error.index).fail(error.what(), error.remedy);
  }
  for (const auto& [index, element] : waiting_) {
    if (strength_in(element.values) != nullptr) {
      if (!std::ranges::binary_search(magnets_, index)) {
        result.magnets.push_back({index});
      }
    } else if (!std::ranges::binary_search(cavities_, index, {}, &Cavity::index)) {
      result.settings.push_back({.index = index, .amplitude = 0});
    }
  }
  std::vector<std::string> lines;
  if (result.bunch_count > 1) {
    lines.push_back(fmt::format("the beam is a train of {} bunches, and the cavities are set for number {}",
                                result.bunch_count, result.bunch_number));
  }
  const auto rebuild = [&](std::size_t index, const std::string& text) {
    const Waiting& element = waiting_.at(index);
    PlacedElement& placed = simulation.lattice[index];
    placed.element = continued_over(placed.element->extent(), element.type->build(element.values));
    lines.push_back(fmt::format("{}: {}", placed.name, text));
  };
  for (const CavitySetting& setting : result.settings) {
    rebuild(setting.index, settle_cavity(item_of(lattice, setting.index), setting));
    if (setting.passage == Passage::partial) {
      simulation.warnings.push_back(fmt::format(
          "the beam starts inside the cavity '{}', so its crest and gain are those of the part that lies "
          "ahead, and differ from those of a run from its entrance. To go on from an earlier run, use the "
          "deck in its run.yaml, or give the 'phase' and amplitude from there",
          simulation.lattice[setting.index].name));
    }
  }
  for (const MagnetSetting& setting : result.magnets) {
    rebuild(setting.index, settle_magnet(item_of(lattice, setting.index), setting, simulation.beam.species));
  }
  return lines;
}

std::string Phasing::settle_cavity(const Value& item, const CavitySetting& setting) {
  auto& [type, values, wants_amplitude] = waiting_.at(setting.index);
  if (setting.amplitude != 0 && setting.phase != values.get("phase")) {
    write_setting(item, "phase", fmt::format("{:.6f} deg", degrees_in_turn(setting.phase)), dimension::angle,
                  values);
  }
  const std::string amplitude =
      wants_amplitude ? write_amplitude(item, amplitude_key(*type), setting.amplitude, values) : "";
  for (const std::string& key : goal_keys) {
    item.node.erase(key);
  }
  if (setting.passage == Passage::none) {
    return "behind the start of the beam, so it is not phased";
  }
  return setting.amplitude == 0 ? "switched off, so it is not phased"
                                : describe_setting(setting, amplitude, is_deflector(*type));
}

std::string Phasing::settle_magnet(const Value& item, const MagnetSetting& setting, const Species& species) {
  ParameterValues& values = waiting_.at(setting.index).values;
  const auto& [key, field_key, dimension, unit] = *strength_in(values);
  const double field = values.get(key) * setting.rigidity;
  write_setting(item, field_key, fmt::format("{:.9g} {}", field, unit), dimension, values);
  item.node.erase(key);
  if (values.get(key) == 0) {
    return "switched off";
  }
  const double momentum = setting.rigidity * constants::c * std::abs(species.charge);
  return fmt::format("{} {:.6g} {}, for {}/c{}", field_key, field, unit,
                     format_quantity(momentum, dimension::energy),
                     setting.is_behind ? " at the start, since it lies behind the beam" : "");
}

}  // namespace hornbeam

#include "io/particles/openpmd_series.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "io/hdf5/child_reader.hpp"
#include "io/particles/file_species.hpp"
#include "io/particles/openpmd.hpp"
#include "io/text/text_fields.hpp"

namespace hornbeam::openpmd {
namespace {

struct Iteration {
  std::string name;
  std::string path;
};

std::string brief_list(const std::vector<std::string>& names) {
  constexpr std::size_t most = 8;
  return names.size() <= most
             ? fmt::format("{}", fmt::join(names, ", "))
             : fmt::format("{}, ... {}", fmt::join(names.begin(), names.begin() + most - 1, ", "),
                           names.back());
}

/// The value of a record that all particles share.
std::optional<double> common_value(const BunchGroup& group, const Records& records, const std::string& name) {
  const auto first = Records(group.node).component(name);
  if (!first || first->empty()) {
    return std::nullopt;
  }
  constexpr double single_precision = 1e-5;
  const auto differs = [&](double value) {
    return !(std::abs(value / first->front() - 1) < single_precision);
  };
  if (differs(first->front()) || std::ranges::any_of(*records.component(name), differs)) {
    throw hdf5::Error(
        fmt::format("the record {} is zero, or differs between particles", name),
        "A beam is of one species, with a charge and a mass. A record of whole macroparticles needs "
        "macroWeighted = 1.");
  }
  return first->front();
}

void check_constants(const Species& species) {
  if (!(species.rest_energy > 0) || !std::isfinite(species.rest_energy + species.charge)) {
    throw hdf5::Error("the species' rest energy or charge is impossible");
  }
}

class Series {
 public:
  Series(const hdf5::Node& root, const GroupChoice& choice, const std::optional<Species>& wanted,
         const SourceLocation& where)
      : root_(root), choice_(choice), wanted_(wanted), where_(where) {
    const std::string base = root.attribute<std::string>("basePath", 1).front();
    const auto particles = root.text_attribute("particlesPath");
    if (!particles) {
      throw hdf5::Error("the attribute particlesPath is missing",
                        "Give an openPMD file that holds particles.");
    }
    particles_ = "/" + *particles;
    const auto mark = base.find("%T");
    if (mark == std::string::npos) {
      iterations_.push_back({"", base});
      return;
    }
    for (const std::string& name : root.open(base.substr(0, mark)).child_names()) {
      allow_child_numbers(0);  // a long series is no sign of damage
      const std::string path = std::string(base).replace(mark, 2, name);
      if (const auto group = root.find(path + particles_); group && !group->child_names().empty()) {
        iterations_.push_back({name, path});
      }
    }
    std::ranges::stable_sort(iterations_, {}, [](const Iteration& each) { return each.name.size(); });
  }

  [[nodiscard]] BunchGroup chosen() const { return species_in(chosen_iteration()); }

 private:
  [[nodiscard]] const Iteration& chosen_iteration() const {
    if (iterations_.empty()) {
      throw hdf5::Error("no iteration holds particles", "Give an openPMD file that has some.");
    }
    if (choice_.name.empty()) {
      if (iterations_.size() > 1) {
        throw InputError(
            where_, fmt::format("the file holds {} iterations", iterations_.size()),
            "Select one by its iteration or time, in beam.select or with convert's options. " + listing());
      }
      return iterations_.front();
    }
    const Iteration* nearest = nullptr;
    double nearest_value = HUGE_VAL;
    for (const Iteration& iteration : iterations_) {
      allow_child_numbers(0);
      const auto value = label_of(iteration);
      if (value && std::abs(*value - choice_.value) < std::abs(nearest_value - choice_.value)) {
        nearest = &iteration;
        nearest_value = *value;
      } else if (value == nearest_value && choice_.accepts(*value)) {
        throw InputError(where_, fmt::format("several iterations are at the {} {}", choice_.name, *value),
                         "Select one by its number. " + listing());
      }
    }
    if (nearest == nullptr || !choice_.accepts(nearest_value)) {
      throw InputError(where_, fmt::format("there is no bunch at the {} {}", choice_.name, choice_.value),
                       nearest != nullptr ? fmt::format("The nearest is at {:.9g}.", nearest_value)
                                          : "Leave the selection out.");
    }
    return *nearest;
  }

  [[nodiscard]] std::string listing() const {
    std::vector<std::string> names(iterations_.size());
    std::ranges::transform(iterations_, names.begin(), &Iteration::name);
    return fmt::format("The iterations are {}.", brief_list(names));
  }

  /// A snapshot's particles share their time and a screen's their z, so the first stands for all.
  [[nodiscard]] std::optional<double> label_of(const Iteration& iteration) const {
    if (choice_.name == "iteration") {
      return parse_plain_number(iteration.name);
    }
    if (choice_.name == "time" && root_.open(iteration.path).has_attribute("time")) {
      return group_of(iteration, "").time;
    }
    const BunchGroup group = species_in(iteration);
    const Records first(group.node);
    if (first.count() == 0) {
      return std::nullopt;
    }
    return (choice_.name == "time" ? times_of(group, first) : first.coordinate("position", "/z")).front();
  }

  [[nodiscard]] BunchGroup group_of(const Iteration& iteration, const std::string& name) const {
    const hdf5::Node node = root_.open(iteration.path);
    const double unit = node.number_attribute("timeUnitSI").value_or(1);
    return {root_.open(iteration.path + particles_ + "/" + name), name,
            node.number_attribute("time").value_or(0) * unit, unit};
  }

  [[nodiscard]] bool is_wanted(const BunchGroup& group) const {
    try {
      const Species stated = stated_species(group, Records(group.node), wanted_, where_);
      settle_species(stated, wanted_, where_);
      return !stated.name.empty();
    } catch (const InputError&) {
      return false;
    } catch (const hdf5::Error&) {  // such as photons
      return false;
    }
  }

  [[nodiscard]] BunchGroup species_in(const Iteration& iteration) const {
    BunchGroup all = group_of(iteration, "");
    if (all.node.find("position")) {
      if (!choice_.species.empty()) {
        throw InputError(where_, "the file has no species groups to select", "Leave the selection out.");
      }
      return all;
    }
    const std::vector<std::string> names = all.node.child_names();
    std::vector<std::string> fitting = names;
    std::erase_if(fitting, [&](const std::string& name) {
      return choice_.species.empty() ? names.size() > 1 && wanted_ && !is_wanted(group_of(iteration, name))
                                     : name != choice_.species;
    });
    if (fitting.size() != 1) {
      throw InputError(
          where_,
          choice_.species.empty() ? fmt::format("the file holds {} species", names.size())
                                  : fmt::format("there is no species group '{:.80}'", choice_.species),
          fmt::format("Select one with beam.select.species, or with convert's --group. The groups are {}.",
                      brief_list(names)));
    }
    return group_of(iteration, fitting.front());
  }

  const hdf5::Node& root_;
  const GroupChoice& choice_;
  const std::optional<Species>& wanted_;
  const SourceLocation& where_;
  std::string particles_;              ///< the path below an iteration's
  std::vector<Iteration> iterations_;  ///< those with particles, ascending
};

}  // namespace

BunchGroup find_bunch(const hdf5::Node& root, const GroupChoice& choice, const std::optional<Species>& wanted,
                      const SourceLocation& where) {
  return Series(root, choice, wanted, where).chosen();
}

Species stated_species(const BunchGroup& group, const Records& records, const std::optional<Species>& wanted,
                       const SourceLocation& where) {
  Species species{group.node.text_attribute("speciesType").value_or("")};
  if (const auto rest_energy = group.node.number_attribute(rest_energy_attribute)) {
    species = {species.name, group.node.attribute<double>(charge_attribute, 1).front(), *rest_energy};
    check_constants(species);
    return species;
  }
  if (species_of_name(species.name)) {
    return species;
  }
  // A PIC code's user names the group freely, but often after what it holds.
  const std::string_view stem =
      std::string_view(group.name).substr(0, group.name.size() - (group.name.ends_with('s') ? 1 : 0));
  if (const auto hinted = species_of_name(stem); hinted && species.name.empty()) {
    species.name = hinted->name;
  }
  const auto charge = common_value(group, records, "charge");
  const auto mass = common_value(group, records, "mass");
  if (!charge && !mass) {
    return species;
  }
  const Species rest = charge && mass ? Species{} : settle_species(species, wanted, where);
  species = species_of_constants(charge.value_or(rest.charge * constants::elementary_charge),
                                 mass.value_or(rest.rest_energy / ev_per_kilogram));
  check_constants(species);
  if (!(charge && mass) && !wanted && species.name == "custom") {
    throw InputError(where, "the file gives only one of the particle's charge and mass",
                     "Give the beam's species in the deck, or with --species.");
  }
  return species;
}

std::vector<double> times_of(const BunchGroup& group, const Records& records) {
  if (group.node.find("time")) {
    return records.coordinate("time", "");
  }
  if (auto offset = records.component("timeOffset")) {
    return std::move(*offset);
  }
  allow_child_numbers(records.count());
  const double delay = group.node.open("position").number_attribute("timeOffset").value_or(0);
  std::vector times(records.count(), group.time + delay * group.time_unit);
  return times;
}

}  // namespace hornbeam::openpmd

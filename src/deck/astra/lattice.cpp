#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

#include "deck/astra/entry.hpp"
#include "deck/astra/translation.hpp"
#include "deck/data_file.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::astra {
namespace {

void add_wake(const Entry& entry, const Keys& run, Node& lattice) {
  if (entry.lacks("Wk_filename", {"Wk_z"})) {
    return;
  }
  if (to_lower(entry.text("Wk_Type")) != "taylor_method_f") {
    entry.fail("Wk_Type", fmt::format("'{:.40}' is not supported", entry.text("Wk_Type")),
               "Give 'Taylor_Method_F' with a table in that form.");
  }
  for (const double end : {run.number("ZSTART"), run.number("ZSTOP", default_stop)}) {
    if (constexpr double nearest = 1e-3; std::abs(entry.number("Wk_z") - end) < nearest) {
      entry.fail("Wk_z", "the wake is at an end of the run, so only a part of the bunch would cross it",
                 "Move it, or that end, by more than the bunch's length.");
    }
  }
  Node plane = entry.element("Wk_filename", "drift", entry.number("Wk_z"));
  entry.misalign(plane, "Wk_", {entry.number("Wk_x"), entry.number("Wk_y"), 0});
  Node& wake = plane.set("wake", make_map(plane.where, {}));
  wake.set("file", make_path(plane.where, entry.text("Wk_filename"), entry.findings));
  if (entry.number("Wk_scaling", 1) != 1) {
    wake.set("scale", entry.quantity("Wk_scaling", ""));
  }
  lattice.children.push_back(std::move(plane));
}

void add_bounds(const Keys& run, Node& lattice) {
  if (run.has("Z_min") || run.flag("L_rm_back")) {
    Node bounds = make_map(run.where("Z_min"), {{"name", "rear"}, {"type", "bounds"}, {"z", "0 m"}});
    if (run.has("Z_min")) {
      bounds.set("z_min", run.quantity("Z_min", "m"));
    }
    if (run.flag("L_rm_back")) {
      bounds.set("pz_min", Node::scalar("0 eV/c", run.where("L_rm_back")));
    }
    lattice.children.push_back(std::move(bounds));
  }
}

bool is_plain_label(const std::string& label) {
  return !label.empty() && label.size() <= 40 && label.front() != '-' &&
         to_lower(label).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-") == std::string::npos;
}

}  // namespace

void write_lattice(const Lists& deck, Node& document, Findings& findings) {
  Node lattice = make_list(document.where, {});
  Node lines = make_map(document.where, {});
  std::set<std::string> names{"rear"};
  const auto add_each = [&](std::string_view list, const std::function<void(const Entry&)>& add) {
    for (const int index : deck.is_on(list) ? deck[list].indices() : std::vector<int>()) {
      std::string name = deck[list].label(index);
      if (!is_plain_label(name) || names.contains(name)) {
        name = fmt::format("{}_{}", list, index);
      }
      while (!names.insert(name).second) {
        name += '_';
      }
      const std::size_t count = lattice.children.size();
      if (findings.attempt([&] { add({deck[list], index, name, findings}); }) &&
          lattice.children.size() == count && deck[list].is_overridden(index)) {
        findings.add_fault(
            {{"--set"}, fmt::format("the deck has no {} {}", list, index), "Check the subscript."});
      }
    }
  };
  const bool is_phased = deck["newrun"].flag("Auto_phase", true);
  add_each("cavity", [&](const Entry& entry) { add_cavity(entry, is_phased, lattice); });
  add_each("solenoid", [&](const Entry& entry) { add_solenoid(entry, lattice); });
  add_each("quadrupole", [&](const Entry& entry) { add_quadrupole(entry, lattice); });
  add_each("dipole", [&](const Entry& entry) { add_dipole(entry, lattice); });
  add_each("wake", [&](const Entry& entry) { add_wake(entry, deck["newrun"], lattice); });
  add_each("aperture", [&](const Entry& entry) { add_aperture(entry, lattice, lines); });
  add_bounds(deck["newrun"], lattice);
  if (!lines.children.empty()) {
    document.set("lines", std::move(lines));
  }
  document.set("lattice", std::move(lattice));
}

}  // namespace hornbeam::astra

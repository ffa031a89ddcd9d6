#include "deck/wake.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/spelling.hpp"
#include "core/units.hpp"
#include "elements/wake_models.hpp"
#include "io/gdf.hpp"

namespace hornbeam {
namespace {

struct WallMaterial {
  std::string_view name;
  double conductivity;     ///< S/m, at room temperature
  double relaxation_time;  ///< s
};

constexpr std::array<WallMaterial, 3> wall_materials{
    {{"copper", 5.8e7, 27e-15}, {"aluminium", 3.6e7, 8e-15}, {"stainless_steel", 1.4e6, 0}}};

struct NamedWake {
  std::string_view name;
  PeriodicWake fit;
};

std::array<NamedWake, 4> named_wakes() {
  return {{{"slac", slac_irises.wake()},
           {"tesla", tesla_wake},
           {"tesla_tdr", tesla_tdr_wake},
           {"tesla_third_harmonic", tesla_third_harmonic_wake}}};
}

/// The first key of the one model whose keys the wake has.
std::string_view wake_model_key(const Section& wake) {
  const std::vector<std::vector<std::string_view>> models{
      {"file", "columns"},
      {"name"},
      {"iris", "gap", "period"},
      {"radius", "material", "conductivity", "relaxation_time"}};
  std::string_view model;
  std::string_view given;
  for (const auto& keys : models) {
    const auto key = std::ranges::find_if(keys, [&](std::string_view each) { return wake.has(each); });
    if (key == keys.end()) {
      continue;
    }
    if (!given.empty()) {
      wake[*key].fail(fmt::format("this belongs to another kind of wake than '{}'", given),
                      "Remove one of them, or add the two wakes in a list: [{...}, {...}].");
    }
    given = *key;
    model = keys.front();
  }
  if (model.empty()) {
    wake.whole().fail("this does not say which wake it is",
                      "Give 'file', 'name', 'iris' with 'gap' and 'period', or a pipe's 'material' or "
                      "'conductivity'.");
  }
  return model;
}

/// Outside these sizes a unit has been mistaken, and the formulas would overflow.
double structure_size(const Section& section, const std::string& key) {
  const Value value = section[key];
  if (section.number(key) < 1e-7 || section.number(key) > 10) {
    value.fail(fmt::format("'{}' is out of range for a wake", value.text()), "Give from 0.1 um to 10 m.");
  }
  return section.number(key);
}

Irises read_irises(const Section& wake, std::vector<std::string>& notices) {
  const Irises irises{structure_size(wake, "iris"), structure_size(wake, "gap"),
                      structure_size(wake, "period")};
  if (irises.gap > irises.period) {
    wake["gap"].fail("the gap is longer than the period", "The gap is the period less an iris's thickness.");
  }
  if (!irises.is_near_fit()) {
    notices.push_back(
        fmt::format("a wake has iris / period = {:.3g} and gap / period = {:.3g}, but Bane's formulas were "
                    "fitted from 0.34 "
                    "to 0.69 and from 0.54 to 0.89. Check that 'iris' is the radius, or give a table",
                    irises.radius / irises.period, irises.gap / irises.period));
  }
  return irises;
}

ResistivePipe read_resistive_pipe(const Section& wake, const Section& element) {
  const std::string& type = element["type"].text();
  const bool takes_radius =
      !wake.has("radius") && (type == "pipe" || type == "aperture") && element.has("radius");
  ResistivePipe pipe{structure_size(takes_radius ? element : wake, "radius")};
  wake.exclude("material", {"conductivity", "relaxation_time"});
  if (wake.has("material")) {
    const auto* material = std::ranges::find(wall_materials, wake.word("material"), &WallMaterial::name);
    pipe.conductivity = material->conductivity;
    pipe.relaxation_time = material->relaxation_time;
  } else if (wake.has("conductivity")) {
    pipe.conductivity = wake.number("conductivity");
    pipe.relaxation_time = wake.number_or("relaxation_time", 0);
  } else {
    wake.whole().fail("the pipe's wall is not given", "Add 'material' or 'conductivity'.");
  }
  if (pipe.range() > pipe.radius / 5 || pipe.conductivity > 1e15) {
    wake.whole().fail(fmt::format("the formula for a metal wall does not hold for {:.3g} S/m at this radius",
                                  pipe.conductivity),
                      "Check the units: copper has 5.8e7 S/m. For another kind of wall, give a table.");
  }
  if (pipe.relaxation() > 100) {
    wake.whole().fail(fmt::format("a relaxation time of {} is too long for this pipe's formula",
                                  format_quantity(pipe.relaxation_time, dimension::time)),
                      "Check the unit: copper has 27 fs. For a cold wall, give a table.");
  }
  return pipe;
}

Extent extent_of_wake(const Section& wake, const Extent& body) {
  const bool is_endless = !std::isfinite(body.end - body.begin);
  if (!wake.has("length")) {
    if (is_endless) {
      wake.whole().fail("the element has no ends, so the wake has no length", "Give the wake a 'length'.");
    }
    wake.whole().note("length", {body.end - body.begin, dimension::length, true});
    return body;
  }
  const double centre = is_endless ? 0 : (body.begin + body.end) / 2;
  return {centre - wake.number("length") / 2, centre + wake.number("length") / 2};
}

/// What the model's terms are multiplied by.
double strength_of_wake(const Section& wake, const WakeFile& model, const Extent& extent) {
  if (model.is_per_metre && extent.end == extent.begin) {
    wake.whole().fail("this wake is for each metre of a structure, but has no length to act over",
                      "Give the wake or its element a 'length'.");
  }
  const double strength = wake.number_or("scale", 1) * (model.is_per_metre ? extent.end - extent.begin : 1);
  if (std::abs(strength) > 1e30) {
    wake.whole().fail("the wake is too strong", "Check 'scale' and 'length'.");
  }
  return strength;
}

WakeColumns read_wake_columns(const Value& value) {
  const Section columns(value, wake_column_keys);
  if (value.node.children.size() < 2) {
    value.fail("no wake is named", "Add 'longitudinal', 'dipole_x' or 'dipole_y'.");
  }
  const auto name = [&](const char* key) { return columns.has(key) ? columns[key].text() : ""; };
  return {name("s"), name("longitudinal"), name("dipole_x"), name("dipole_y")};
}

void spell_out_wake_name(Node& wake) {
  if (wake.kind == Node::Kind::scalar) {
    wake.kind = Node::Kind::map;
    wake.set("name", Node::scalar(std::exchange(wake.text, {}), wake.where));
  }
}

}  // namespace

std::vector<std::string_view> wake_names() { return names_in(named_wakes()); }

const KeyTable wake_keys{
    .parameters = {choice_without_default("name", "a known structure", wake_names()),
                   optional_quantity("iris", "the radius of a periodic structure's irises", dimension::length,
                                     Range::positive),
                   optional_quantity("gap", "between two irises", dimension::length, Range::positive),
                   optional_quantity("period", "the gap and one iris", dimension::length, Range::positive),
                   optional_quantity("radius", "of a resistive pipe; by default that of a pipe or aperture",
                                     dimension::length, Range::positive),
                   choice_without_default("material", "of the pipe", names_in(wall_materials)),
                   optional_quantity("conductivity", "of the pipe, in S/m",
                                     {.length = -1, .time = -1, .charge = 1, .voltage = -1}, Range::positive),
                   optional_quantity("relaxation_time", "of the pipe's conductivity; 0 if left out",
                                     dimension::time, Range::non_negative),
                   optional_quantity("length", "over which the wake acts, about the element's middle",
                                     dimension::length, Range::non_negative),
                   optional_quantity("scale", "a factor on the wake", dimension::none)},
    .parts = {{"file", "a table of the wake of a point charge"},
              {"columns", "the names of a GDF table's columns"}}};

const KeyTable wake_column_keys{.parts = {{"s", "the distance behind the source, in m", Presence::required},
                                          {"longitudinal", "in V/C/m"},
                                          {"dipole_x", "in V/C/m^2"},
                                          {"dipole_y", "in V/C/m^2"}}};

void spell_out_wake(Node& element) {
  if (Node* wake = element.find("wake")) {
    spell_out_wake_name(*wake);
    if (wake->kind == Node::Kind::list) {
      std::ranges::for_each(wake->children, spell_out_wake_name);
    }
  }
}

const WakeFile& WakeReader::model_of(const Section& wake, const Section& element) {
  const auto once = [&](const std::string& key, const auto& build) -> const WakeFile& {
    const auto found = models_.find(key);
    return found != models_.end() ? found->second : models_.emplace(key, build()).first->second;
  };
  const std::string_view model = wake_model_key(wake);
  if (model == "file") {
    if (!wake.has("file")) {
      wake.whole().fail("the key 'file' is missing", "Add the GDF file that has these columns.");
    }
    const auto path = wake["file"].file();
    if (is_gdf_file(path) != wake.has("columns")) {
      wake["file"].fail("a GDF table needs 'columns', and no other table takes them",
                        "Write, for example, columns: {s: z, longitudinal: Wz, dipole_x: Wx, dipole_y: Wy}.");
    }
    if (!wake.has("columns")) {
      return once(wake["file"].text(), [&] { return read_wake_file(path); });
    }
    const WakeColumns names = read_wake_columns(wake["columns"]);
    return once(fmt::format("{}\n{}\n{}\n{}\n{}", wake["file"].text(), names.s, names.longitudinal,
                            names.dipole_x, names.dipole_y),
                [&] { return read_gdf_wake(path, names); });
  }
  if (model == "radius") {
    const ResistivePipe pipe = read_resistive_pipe(wake, element);
    return once(fmt::format("pipe {} {} {}", pipe.radius, pipe.conductivity, pipe.relaxation_time),
                [&] { return WakeFile{pipe.terms(), true}; });
  }
  const auto named = named_wakes();
  const PeriodicWake fit = model == "iris"
                               ? read_irises(wake, notices).wake()
                               : std::ranges::find(named, wake.word("name"), &NamedWake::name)->fit;
  return once(fmt::format("fit {} {} {} {}", fit.longitudinal, fit.s0, fit.dipole, fit.s1),
              [&] { return WakeFile{fit.terms(), true}; });
}

std::shared_ptr<const Wake> WakeReader::read(const Section& element, const Extent& body) {
  if (!element.has("wake")) {
    return nullptr;
  }
  spell_out_wake(element.whole().node);
  std::optional<Extent> extent;
  std::vector<Share> shares;
  for (const Value& value : element["wake"].one_or_more()) {
    const Section wake(value, wake_keys);
    const WakeFile& model = model_of(wake, element);
    const Extent own = extent_of_wake(wake, body);
    if (extent && std::abs(own.end - extent->end) > table_end_margin) {
      value.fail("the wakes of one element act over different lengths",
                 "Give them the same 'length', or put one on an element of its own, such as a pipe.");
    }
    extent = own;
    const double strength = strength_of_wake(wake, model, own);
    if (strength != 0) {
      shares.emplace_back(&model, strength);
    }
    if (model.starts_negative && strength > 0) {
      notices.push_back(fmt::format(
          "a wake in {} starts below zero, so it gives energy or pulls towards the axis. If the file has the "
          "opposite sign convention, add 'scale: -1'",
          wake["file"].text()));
    }
    if (model.is_per_metre && !wake.has("length") && element["type"].text() == "field_map") {
      notices.push_back(fmt::format(
          "a wake acts over all {} of a field map. If the structure is shorter, give the wake its 'length'",
          format_quantity(own.end - own.begin, dimension::length)));
    }
  }
  if (!extent || shares.empty()) {
    return nullptr;
  }
  std::shared_ptr<const Wake>& shared = wakes_[{shares, extent->begin, extent->end}];
  if (!shared) {
    Wake sum{{}, *extent};
    for (const auto& [model, strength] : shares) {
      add_wake_terms(sum.terms, model->terms, strength);
    }
    shared = std::make_shared<const Wake>(std::move(sum));
  }
  return shared;
}

}  // namespace hornbeam

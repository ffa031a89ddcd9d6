#include "deck/lattice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/spelling.hpp"
#include "deck/variables.hpp"
#include "deck/wake.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_items = 100000;
constexpr std::size_t deepest_line = 32;

std::vector<std::string_view> keys_of(const Node* map) {
  return map != nullptr ? names_in(map->children) : std::vector<std::string_view>();
}

/// What the items of a list inherit from the lines and files around them.
struct Context : EnclosingLines {
  const Scope* scope = nullptr;
  const Node* lines = nullptr;
  std::string shared_prefix{};  ///< "cell."
  std::string line_key{};       ///< "lines.cell", in a line of the deck's own
  std::vector<std::string> ancestors{};

  [[nodiscard]] std::string path() const {
    return prefix.empty() ? "lattice" : "lattice." + prefix.substr(0, prefix.size() - 1);
  }
};

/// Expands lines and included files, and hands their elements on.
class LatticeReader {
 public:
  LatticeReader(const Value& deck, ElementReader& elements, Overrides& overrides, Findings& findings,
                std::vector<std::string>& notices)
      : deck_(deck), elements_(elements), overrides_(overrides), findings_(findings), notices_(notices) {}

  /// Reads the `lattice` of a deck or lattice file.
  void read_file(const Value& file, Context context) {
    context.scope = &file.scope;
    context.lines = file.node.find("lines");
    if (context.lines != nullptr) {
      file["lines"].expect(Node::Kind::map);
    }
    const Node& lattice = file["lattice"].node;
    if (lattice.kind == Node::Kind::scalar) {
      Node item = Node::empty(Node::Kind::map, lattice.where);
      item.set("include", lattice);
      read_item(std::move(item), context);
    } else {
      read_list(lattice, context);
    }
  }

  void note_unplaced(const Node& lines) {
    for (const Node& line : lines.children) {
      if (!placed_lines_.contains(line_label(line))) {
        notice(fmt::format("{} is never placed, so it is neither checked nor used", line_label(line)));
      }
    }
  }

  [[nodiscard]] const std::vector<std::string>& dropped_names() const { return dropped_names_; }

 private:
  static std::string line_label(const Node& line) {
    return fmt::format("line '{}' of {}", line.key, line.where.file);
  }

  void notice(const std::string& text) {
    if (std::ranges::find(notices_, text) == notices_.end()) {
      notices_.push_back(text);
    }
  }

  void count_item(const Value& value) {
    if (++item_count_ > most_items) {
      value.fail(fmt::format("the lattice has more than {} elements and lines", most_items),
                 "Lower the repeat counts.");
    }
  }

  void read_list(Node list, const Context& context) {
    for (const Value& item : Value{list, context.path(), *context.scope}.items()) {
      const Node* name = item.node.find("name");
      const std::string full_name = context.prefix + (name != nullptr ? name->text : "");
      if (item_count_ <= most_items &&
          !findings_.attempt([&] { read_item(std::move(item.node), context); })) {
        dropped_names_.push_back(full_name);
      }
    }
  }

  void read_item(Node node, const Context& context) {
    Value item{node, context.path(), *context.scope};
    count_item(item);
    item.expect(Node::Kind::map);
    const bool is_line = node.find("line") != nullptr || node.find("include") != nullptr;
    if (!is_line && (node.find("name") == nullptr || node.find("type") == nullptr)) {
      refuse_incomplete(item);
    }
    if (node.find("name") != nullptr) {
      const std::string name = item["name"].name();
      item.path += "." + name;
      const auto keys = is_line ? placed_line_keys.names() : element_keys(elements_.find_type(item)).names();
      spell_out_wake(node);
      overrides_.apply_to_item(node, context.prefix + name, context.shared_prefix + name, keys);
      item.readings = deck_.readings;  // --set cannot reach an item without a name
      if (item.readings != nullptr) {
        item.readings->aliases.insert({{"lattice." + context.shared_prefix + name, item.path},
                                       {context.line_key + "." + name, item.path}});
      }
    }
    if (is_line) {
      place_line(Section(item, placed_line_keys), context);
    } else {
      elements_.add(item, context);
      for (const std::string& text : elements_.take_notices()) {
        notice(text);
      }
    }
  }

  /// A misspelt key is the likeliest reason for a missing one, so it is reported first.
  [[noreturn]] static void refuse_incomplete(const Value& item) {
    KeyTable any;
    std::set<std::string_view> names{"type", "wake", "pivot"};
    std::ranges::copy(placed_line_keys.names(), std::inserter(names, names.end()));
    for (const ElementType& type : element_types()) {
      std::ranges::transform(type.parameters, std::inserter(names, names.end()), &Parameter::name);
    }
    for (const std::string_view name : names) {
      any.parts.push_back({name, ""});
    }
    const Section section(item, any);
    item.fail(fmt::format("the key '{}' is missing", section.has("type") ? "name" : "type"),
              "An element has a name and a type; a sub-line is placed with 'line' or 'include'.");
  }

  void place_line(const Section& section, const Context& outer) {
    section.exclude("line", {"include", "variables"});
    const bool repeats = section.has("repeat");
    if (repeats != section.has("spacing") || (repeats && !section.has("name"))) {
      section.whole().fail("a repeated line needs 'name', 'repeat' and 'spacing'",
                           "Add those that are missing.");
    }
    const std::string name = section.has("name") ? section["name"].name() + "." : "";
    const Placement first = outer.place(section, Presence::optional);
    const std::size_t copies = repeats ? section.count("repeat", most_items) : 1;
    // Further copies would only repeat the faults.
    const std::size_t faults = findings_.fault_count();
    for (std::size_t copy = 0;
         copy < copies && findings_.fault_count() == faults && item_count_ <= most_items; ++copy) {
      count_item(section.whole());
      Context context = outer;
      const double shift = static_cast<double>(copy) * section.optional_number("spacing").value_or(0);
      context.placement = first.compose({{0, 0, shift}, {}});
      for (const char* key : {"frame", "leg"}) {
        if (section.has(key)) {
          context.inherited[key] = section[key].node;
        }
      }
      context.prefix += repeats ? fmt::format("{}{}.", name, copy + 1) : name;
      context.shared_prefix += name;
      if (section.has("include")) {
        include_file(section, std::move(context));
      } else {
        expand_line(section["line"], std::move(context));
      }
    }
  }

  static void enter(const Value& reference, const std::string& label, Context& context) {
    if (std::ranges::find(context.ancestors, label) != context.ancestors.end()) {
      reference.fail(label + " contains itself", "Break the cycle.");
    }
    if (context.ancestors.size() >= deepest_line) {
      reference.fail(fmt::format("lines are nested more than {} deep", deepest_line), "Flatten the lattice.");
    }
    context.ancestors.push_back(label);
  }

  void expand_line(const Value& reference, Context context) {
    const Node* line = context.lines == nullptr ? nullptr : context.lines->find(reference.text());
    if (line == nullptr) {
      reference.fail(fmt::format("'lines' in this file has no '{}'", reference.text()),
                     suggest_spelling(reference.text(), keys_of(context.lines)));
    }
    enter(reference, line_label(*line), context);
    placed_lines_.insert(line_label(*line));
    context.line_key = context.lines == deck_.node.find("lines") ? "lines." + line->key : "";
    read_list(*line, context);
  }

  void include_file(const Section& section, Context context) {
    const auto path = section["include"].file();
    const std::string absolute = section["include"].text();
    enter(section["include"], absolute, context);
    if (!files_.contains(absolute)) {
      files_.emplace(absolute, load_yaml(path));
    }
    Node document = files_.at(absolute);
    if (document.kind == Node::Kind::list) {
      Node wrapper = Node::empty(Node::Kind::map, document.where);
      wrapper.set("lattice", std::move(document));
      document = std::move(wrapper);
    }
    const Section file({document, "", *context.scope}, lattice_file_keys());
    Node* definitions = document.find("variables");
    auto given = given_variables(section, definitions);
    const Variables variables(definitions, *context.scope, findings_, std::move(given));
    note_variables(definitions, variables, deck_.readings);
    context.line_key.clear();
    read_file({document, "", variables}, context);
  }

  /// A lattice file's variable takes its value from --set, else the placement, else the files around it.
  Variables::Known given_variables(const Section& section, Node* definitions) {
    Variables::Known given;
    const auto names = keys_of(definitions);
    if (section.has("variables")) {
      const Value passed = section["variables"];
      passed.expect(Node::Kind::map);
      for (const Node& entry : passed.node.children) {
        const Value value = passed[entry.key];
        if (std::ranges::find(names, entry.key) == names.end()) {
          value.fail("the lattice file has no such variable", suggest_spelling(entry.key, names));
        }
        given[entry.key] = evaluate(value.text(), value.scope, {entry.where, value.path});
        value.note("", given[entry.key]);
      }
    }
    for (const std::string_view name : names) {
      if (const auto outer = section.whole().scope.find(name); outer && given.emplace(name, *outer).second) {
        notice(fmt::format("the variable '{}' of {} is replaced by that of the file that includes it", name,
                           definitions->where.file));
      }
    }
    if (definitions != nullptr) {
      for (const std::string& name : overrides_.apply_to_variables(*definitions)) {
        given.erase(name);
      }
    }
    return given;
  }

  const Value& deck_;
  ElementReader& elements_;
  Overrides& overrides_;
  Findings& findings_;
  std::vector<std::string>& notices_;
  std::map<std::string, Node> files_;
  std::set<std::string> placed_lines_;
  std::vector<std::string> dropped_names_;
  std::size_t item_count_ = 0;
};

}  // namespace

const KeyTable placed_line_keys =
    with_placement({.parameters = {optional_integer("repeat", "the number of copies", Range::non_negative),
                                   optional_quantity("spacing", "the distance from one copy to the next",
                                                     dimension::length)},
                    .parts = {{"name", "the prefix of the elements' names"},
                              {"line", "the name of one of this file's lines"},
                              {"include", "the path of a lattice file"},
                              {"variables", "values for the lattice file's variables"},
                              leg_key}});

KeyTable lattice_file_keys() {
  return {.parts = {{"variables", "defaults, which the including deck may replace"},
                    {"lines", "named lists of elements"},
                    {"lattice", "the list of elements", Presence::required}}};
}

void note_variables(const Node* definitions, const Scope& scope, Readings* readings) {
  for (const std::string_view name : keys_of(readings != nullptr ? definitions : nullptr)) {
    readings->values.emplace(fmt::format("variables.{}", name), *scope.find(name));
  }
}

std::vector<PlacedElement> read_lattice(const Value& deck, const OwnTypes& own_types, Overrides& overrides,
                                        Layout& layout, Phasing& phasing, Findings& findings,
                                        std::vector<std::string>& notices) {
  if (deck.node.find("lattice") == nullptr) {
    deck.node.set("lattice", Node::empty(Node::Kind::list, deck.node.where));
  }
  ElementReader element_reader(own_types, phasing);
  LatticeReader reader(deck, element_reader, overrides, findings, notices);
  findings.attempt([&] { reader.read_file(deck, {}); });
  if (const Node* lines = deck.node.find("lines")) {
    reader.note_unplaced(*lines);
  }
  deck.node.set("lattice", element_reader.take_resolved());
  std::vector<PlacedElement> elements = element_reader.take_elements();
  for (const std::string& name : reader.dropped_names()) {
    layout.stand_in_for(name);
  }
  findings.attempt([&] { layout.place(deck["lattice"].items(), elements); });
  return elements;
}

}  // namespace hornbeam

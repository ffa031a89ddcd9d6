#include "deck/impact/translation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "io/text/text_fields.hpp"

namespace hornbeam::impact {
namespace {

constexpr int switch_type = -8;

/// In the letters that an element's name may have.
std::string as_name(std::string label) {
  constexpr std::size_t longest = 60;
  label.resize(std::min(label.size(), longest));
  for (std::size_t i = 0; i < label.size(); ++i) {
    const auto letter = static_cast<unsigned char>(label[i]);
    const bool is_mark = i > 0 && (letter == '.' || letter == '+' || letter == '-');
    label[i] = (letter < 128 && std::isalnum(letter) != 0) || is_mark ? label[i] : '_';
  }
  return label;
}

}  // namespace

double rounded(double value, int digits) {
  return parse_plain_number(fmt::format("{:.{}g}", value, digits)).value_or(value);
}

Translation::Translation(const Input& input, Findings& all_findings, Node& whole_document)
    : header(input.header), lines(input.lines), findings(all_findings), document(whole_document) {
  for (const Line& line : lines) {
    labels_.insert(as_name(line.label));
    if (line.type == bend_type && line.length > 0) {
      bends.push_back(&line);
    }
  }
}

void Translation::notice(const SourceLocation& where, const std::string& text) {
  findings.add_notice(where.line > 0 ? fmt::format("line {}: {}", where.line, text) : text);
}

Node& Translation::section(const std::string& key, const SourceLocation& where) {
  Node* found = document.find(key);
  return found != nullptr ? *found : document.set(key, make_map(where, {}));
}

std::string Translation::name_for(const Line& line, std::string_view stem) {
  const std::string label = as_name(line.label);
  if (!label.empty()) {
    return names_.insert(label).second ? label : unused_name(label);
  }
  for (int number = 1;; ++number) {
    if (std::string name = fmt::format("{}{}", stem, number);
        !labels_.contains(name) && names_.insert(name).second) {
      return name;
    }
  }
}

std::string Translation::unused_name(const std::string& wanted) {
  std::string name = wanted;
  for (int number = 2; labels_.contains(name) || !names_.insert(name).second; ++number) {
    name = fmt::format("{}_{}", wanted, number);
  }
  return name;
}

Node& Translation::add_element(const SourceLocation& where, const std::string& name, const std::string& type,
                               double position, const Entries& entries) {
  Entries all{{"name", name}, {"type", type}, {position_key(), with_unit(position, "m")}};
  all.insert(all.end(), entries.begin(), entries.end());
  Node* lattice = document.find("lattice");
  lattice = lattice != nullptr ? lattice : &document.set("lattice", make_list(where, {}));
  return lattice->children.emplace_back(make_map(where, all));
}

void Translation::refuse_inside_bend(const Line& line, double from, double to) const {
  constexpr double rounding = 1e-4;  // m, of positions that were typed
  for (const Line* bend : bends) {
    if (bend != &line && std::min(to, bend->end()) - std::max(from, bend->v(1)) > rounding) {
      line.fail(fmt::format("this reaches into the dipole of line {}, where IMPACT-T would cut it off",
                            bend->where.line),
                "Shorten it or move it.");
    }
  }
}

std::vector<const Line*> passed_commands(Translation& deck, int type, std::size_t number) {
  std::vector<const Line*> passed;
  for (const Line& line : deck.lines) {
    if (line.type != type) {
      continue;
    }
    const double position = line.v(number);
    // IMPACT-T makes the first step's switches as if the bunch were at z = 0.
    if (passed.empty() ? position < deck.start.z && !(type == switch_type && position == 0)
                       : position <= passed.back()->v(number)) {
      deck.notice(line.where, fmt::format("as in IMPACT-T, this command and all later ones of type {} do "
                                          "nothing, since it is not beyond {}",
                                          type, passed.empty() ? "the start" : "the one before it"));
      break;
    }
    passed.push_back(&line);
  }
  return passed;
}

}  // namespace hornbeam::impact

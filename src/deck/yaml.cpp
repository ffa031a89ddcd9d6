#include <fmt/format.h>
#include <yaml-cpp/emitter.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>
#include <utility>

#include "deck/document.hpp"
#include "deck/yaml_text.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_bytes = std::size_t{128} << 20U;  // of the tree, with aliases expanded
constexpr std::size_t most_file_bytes = std::size_t{32} << 20U;
constexpr std::size_t deepest = 40;

SourceLocation locate(const SourceLocation& start, const YAML::Mark& mark) {
  return {start.file, start.line > 0 ? start.line + mark.line : 0};
}

bool splits_number(const std::string& before, const std::string& after) {
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  return !before.empty() && !after.empty() && is_digit(before.back()) && is_digit(after.front());
}

/// Builds the tree from the parser's events, which show duplicate keys and aliases as they were written.
class TreeBuilder : public YAML::EventHandler {
 public:
  explicit TreeBuilder(SourceLocation start)
      : start_(std::move(start)), root_(Node::empty(Node::Kind::null, start_)) {}

  Node take_root() { return std::move(root_); }

  void OnDocumentStart(const YAML::Mark& mark) override {
    if (std::exchange(started_, true)) {
      throw InputError(locate(start_, mark), "text follows the end of the YAML document",
                       "Keep one document in a file, and check the indentation.");
    }
  }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    add(charged(Node::empty(Node::Kind::null, locate(start_, mark))), anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) {
      throw InputError(locate(start_, mark), "an alias stands inside the value it names",
                       "Remove the cycle.");
    }
    charge(found->second, locate(start_, mark), open_.size());
    add(found->second, YAML::NullAnchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    refuse_tag(mark, tag);
    add(charged(Node::scalar(value, locate(start_, mark))), anchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Node::Kind::list, mark, tag, anchor);
  }
  void OnSequenceEnd() override { close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Node::Kind::map, mark, tag, anchor);
  }
  void OnMapEnd() override { close(); }

 private:
  struct OpenNode {
    Node node;  ///< an open map holds its keys and values by turns
    YAML::anchor_t anchor;
  };

  void refuse_tag(const YAML::Mark& mark, const std::string& tag) const {
    if (!tag.empty() && tag != "?" && tag != "!" && !tag.starts_with("tag:yaml.org,2002:")) {
      throw InputError(locate(start_, mark), fmt::format("unknown YAML tag '{}'", tag), "Decks use no tags.");
    }
  }

  void charge(const Node& node, const SourceLocation& where, std::size_t depth) {
    bytes_ += sizeof(Node) + node.key.size() + node.text.size() + node.where.file.size();
    if (bytes_ > most_bytes || depth > deepest) {
      throw InputError(where,
                       depth > deepest
                           ? fmt::format("the document is nested more than {} deep", deepest)
                           : fmt::format("the document is too large: over {} MiB with its aliases "
                                         "written out",
                                         most_bytes >> 20U),
                       "Repeat parts of a lattice with 'lines' and 'repeat'.");
    }
    for (const Node& child : node.children) {
      charge(child, where, depth + 1);
    }
  }

  Node charged(Node node) {
    charge(node, node.where, open_.size());
    return node;
  }

  void open(Node::Kind kind, const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor) {
    refuse_tag(mark, tag);
    open_.push_back({charged(Node::empty(kind, locate(start_, mark))), anchor});
  }

  void close() {
    OpenNode closed = std::move(open_.back());
    open_.pop_back();
    if (closed.node.kind == Node::Kind::map) {
      pair_keys(closed.node);
      apply_merge_key(closed.node);
    }
    add(std::move(closed.node), closed.anchor);
  }

  void add(Node node, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) {
      anchors_[anchor] = charged(node);
    }
    (open_.empty() ? root_ : open_.back().node.children.emplace_back()) = std::move(node);
  }

  static void pair_keys(Node& map) {
    std::vector<Node> items = std::exchange(map.children, {});
    std::map<std::string, int> lines;
    for (std::size_t i = 0; i + 1 < items.size(); i += 2) {
      const Node& key = items[i];
      if (key.kind != Node::Kind::scalar) {
        throw InputError(key.where, "a key is missing or is not a word", "Write 'key: value'.");
      }
      if (i > 0 && items[i + 1].kind == Node::Kind::null &&
          splits_number(map.children.back().text, key.text)) {
        throw InputError(
            key.where,
            fmt::format("the comma in '{:.40},{:.40}' ends the value", map.children.back().text, key.text),
            "Write numbers with a decimal point, and do not group their digits.");
      }
      if (const auto [first, is_new] = lines.emplace(key.text, key.where.line); !is_new) {
        throw InputError(
            key.where, fmt::format("duplicate key '{}'", key.text),
            first->second > 0 ? fmt::format("It is also on line {}; keep one.", first->second) : "Keep one.");
      }
      Node& value = map.children.emplace_back(std::move(items[i + 1]));
      value.key = key.text;
      value.where = key.where;
    }
  }

  /// `<<: *other` supplies the keys that the map leaves out.
  static void apply_merge_key(Node& map) {
    Node* merge = map.find("<<");
    if (merge == nullptr) {
      return;
    }
    const auto sources = merge->kind == Node::Kind::list ? std::move(merge->children) : std::vector{*merge};
    map.erase("<<");
    std::set<std::string> keys;
    std::ranges::transform(map.children, std::inserter(keys, keys.end()), &Node::key);
    for (const Node& source : sources) {
      if (source.kind != Node::Kind::map) {
        throw InputError(source.where, "'<<' is given something other than a map", "Write '<<: *anchor'.");
      }
      std::ranges::copy_if(source.children, std::back_inserter(map.children),
                           [&](const Node& entry) { return keys.insert(entry.key).second; });
    }
  }

  SourceLocation start_;
  Node root_;
  bool started_ = false;
  std::vector<OpenNode> open_;
  std::map<YAML::anchor_t, Node> anchors_;
  std::size_t bytes_ = 0;
};

bool fits_on_a_line(const Node& node) {
  constexpr std::size_t widest = 70;
  std::size_t width = 0;
  for (const Node& child : node.children) {
    width += child.kind == Node::Kind::scalar ? child.key.size() + child.text.size() + 4 : widest + 1;
  }
  return width <= widest;
}

void emit(YAML::Emitter& out, const Node& node) {
  if (node.kind == Node::Kind::null) {
    out << YAML::Null;
    return;
  }
  if (node.kind == Node::Kind::scalar) {
    out << node.text;
    return;
  }
  const bool is_map = node.kind == Node::Kind::map;
  out << (fits_on_a_line(node) ? YAML::Flow : YAML::Block) << (is_map ? YAML::BeginMap : YAML::BeginSeq);
  for (const Node& child : node.children) {
    if (is_map) {
      out << YAML::Key << child.key << YAML::Value;
    }
    emit(out, child);
  }
  out << (is_map ? YAML::EndMap : YAML::EndSeq);
}

}  // namespace

Node parse_yaml(const std::string& text, const SourceLocation& start) {
  const std::string prepared = prepare_yaml_text(text, start);
  std::istringstream stream(prepared);
  TreeBuilder builder(start);
  try {
    YAML::Parser parser(stream);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    explain_yaml_error(prepared, start, error.mark.line);
    throw InputError(locate(start, error.mark), "not valid YAML: " + error.msg,
                     "Check the indentation, brackets and quotes here and on the lines above.");
  }
  return builder.take_root();
}

Node load_yaml(const std::filesystem::path& path) {
  return parse_yaml(read_text_file(path, most_file_bytes), {path.string(), 1});
}

std::string to_yaml(const Node& node) {
  YAML::Emitter out;
  emit(out, node);
  return std::string(out.c_str()) + '\n';
}

}  // namespace hornbeam

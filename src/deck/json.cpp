#include "deck/json.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace hornbeam::json {
namespace {

std::string format_at(const Node& node, std::size_t indent) {
  constexpr std::size_t widest = 180;
  if (node.kind == Node::Kind::scalar) {
    return node.text;
  }
  const bool is_object = node.kind == Node::Kind::map;
  std::vector<std::string> items;
  items.reserve(node.children.size());
  for (const Node& child : node.children) {
    items.push_back((is_object ? string(child.key).text + ": " : "") + format_at(child, indent + 2));
  }
  std::string body = fmt::format("{}", fmt::join(items, ", "));
  if (body.size() > widest || body.find('\n') != std::string::npos) {
    const std::string margin = "\n" + std::string(indent, ' ');
    body = fmt::format("{0}  {1}{0}", margin, fmt::join(items, "," + margin + "  "));
  }
  return is_object ? "{" + body + "}" : "[" + body + "]";
}

}  // namespace

Node literal(std::string text) { return Node::scalar(std::move(text), {}); }

Node string(std::string_view text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    quoted +=
        code < ' ' || letter == '"' || letter == '\\' ? fmt::format("\\u{:04x}", code) : std::string{letter};
  }
  return literal(quoted + '"');
}

Node strings(const std::vector<std::string_view>& texts) {
  Node list = array({});
  std::ranges::transform(texts, std::back_inserter(list.children), string);
  return list;
}

Node array(std::vector<Node> items) {
  Node list = Node::empty(Node::Kind::list, {});
  list.children = std::move(items);
  return list;
}

Node object(std::vector<std::pair<std::string, Node>> entries) {
  Node map = Node::empty(Node::Kind::map, {});
  for (auto& [key, value] : entries) {
    map.set(std::move(key), std::move(value));
  }
  return map;
}

std::string format(const Node& node) { return format_at(node, 0) + '\n'; }

}  // namespace hornbeam::json

#include "deck/document.hpp"

#include <algorithm>
#include <utility>

namespace hornbeam {

Node Node::scalar(std::string text, SourceLocation where) {
  return {Kind::scalar, {}, std::move(text), {}, std::move(where)};
}

Node Node::empty(Kind kind, SourceLocation where) { return {kind, {}, {}, {}, std::move(where)}; }

const Node* Node::find(std::string_view name) const {
  const auto found = std::ranges::find(children, name, &Node::key);
  return kind == Kind::map && found != children.end() ? &*found : nullptr;
}

Node* Node::find(std::string_view name) { return const_cast<Node*>(std::as_const(*this).find(name)); }

Node& Node::set(std::string name, Node value) {
  Node* existing = find(name);
  value.key = std::move(name);
  return (existing != nullptr ? *existing : children.emplace_back()) = std::move(value);
}

void Node::erase(std::string_view name) {
  std::erase_if(children, [&](const Node& child) { return child.key == name; });
}

}  // namespace hornbeam

#include "deck/portable_deck.hpp"

namespace hornbeam {
namespace {

void shorten_paths(Node& node, const std::string& prefix) {
  if (node.key == "file" && node.text.starts_with(prefix)) {
    node.text.erase(0, prefix.size());
  }
  for (Node& child : node.children) {
    if (const auto quote = child.text.find('"' + prefix); node.key == "gpt" && quote != std::string::npos) {
      child.text.erase(quote + 1, prefix.size());
    }
    shorten_paths(child, prefix);
  }
}

}  // namespace

std::string portable_yaml(Node deck, const std::filesystem::path& folder) {
  shorten_paths(deck,
                (std::filesystem::weakly_canonical(std::filesystem::absolute(folder / ".")) / "").string());
  return to_yaml(deck);
}

}  // namespace hornbeam

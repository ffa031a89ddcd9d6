#include <fmt/format.h>

#include "api/edits.hpp"
#include "core/require.hpp"

namespace hornbeam {

std::string Setting::text_of(double number) { return fmt::format("{}", number); }

std::string Setting::text_of(bool flag) { return flag ? "true" : "false"; }

std::vector<Edit> edits_of(const Settings& settings) {
  std::vector<Edit> edits;
  for (const auto& [key, text] : settings) {
    require(is_dotted_key(key), fmt::format("'{:.80}' is not a key", key),
            "Give words with single dots between them.");
    try {
      edits.push_back({key, text.find_first_of("{[") == 0 ? parse_yaml(text, {}) : Node::scalar(text, {})});
    } catch (const InputError& error) {
      throw InputError({key}, error.what(), "");
    }
  }
  return edits;
}

Node section_of(const Settings& settings) {
  Node map = Node::empty(Node::Kind::map, {});
  for (const Edit& edit : edits_of(settings)) {
    apply_edit(map, edit);
  }
  return map;
}

}  // namespace hornbeam

#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "deck/document.hpp"

// JSON as a tree of nodes, whose scalars hold their JSON text.
namespace hornbeam::json {

/// A number, true or false.
Node literal(std::string text);
Node string(std::string_view text);
Node strings(const std::vector<std::string_view>& texts);
Node array(std::vector<Node> items);
Node object(std::vector<std::pair<std::string, Node>> entries);

std::string format(const Node& node);

}  // namespace hornbeam::json

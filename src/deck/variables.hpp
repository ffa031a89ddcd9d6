#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/expression.hpp"
#include "deck/document.hpp"
#include "deck/findings.hpp"

namespace hornbeam {

/// The variables of one file, which may use each other in any order, and those of the files around it.
class Variables : public Scope {
 public:
  using Known = std::map<std::string, Quantity, std::less<>>;

  /// `definitions` is the file's map, or null. `given` values replace its definitions. Each use of a
  /// variable whose fault is in `findings` throws that fault again.
  Variables(const Node* definitions, const Scope& outer, Findings& findings, Known given = {});

  [[nodiscard]] std::optional<Quantity> find(std::string_view name) const override;
  [[nodiscard]] std::vector<std::string_view> names() const override;

 private:
  Quantity evaluate_definition(const Node& definition) const;
  Quantity evaluate_anew(const Node& definition) const;

  const Scope& outer_;
  std::map<std::string, Node, std::less<>> definitions_;
  mutable Known known_;
  mutable std::map<std::string, InputError> faults_;
  mutable std::vector<std::string_view> in_progress_;
};

}  // namespace hornbeam

#include "deck/gpt/interpreter.hpp"
#include "support/catch.hpp"

namespace hornbeam::gpt {
namespace {

using Settings = std::vector<std::pair<std::string, std::string>>;

/// The calls that a program makes, or else its faults.
std::string outcome(const std::string& text, const Settings& settings = {}) {
  try {
    Findings findings;
    Evaluator evaluator(findings);
    std::string calls;
    Interpreter interpreter(evaluator, findings, [&](Call& call) { calls += call.source(); });
    for (const auto& [name, value] : settings) {
      interpreter.pin(name, value);
    }
    interpreter.run(parse(text, {"gpt.in", 1}));
    findings.throw_faults();
    return calls;
  } catch (const InputError& error) {
    return error.what();
  }
}

std::string repeated(const std::string& text, int count) {
  std::string result;
  for (int i = 0; i < count; ++i) {
    result += text;
  }
  return result;
}

}  // namespace

TEST_CASE("GPT's expressions have the manual's precedence") {
  const Settings cases{{"1 + 2*3", "7"},
                       {"8/4/2 - 1 - 1", "-1"},
                       {"2^3^2", "512"},
                       {"-2^2", "4"},
                       {"0 - 2^2", "-4"},
                       {"2^-2", "0.25"},
                       {"!0 + 1", "2"},
                       {"3! + 1", "7"},
                       {"3 != 3", "0"},
                       {"1 < 2 == 2 >= 2", "1"},
                       {"2 <= 1", "0"},
                       {"1 || 0 && 0", "1"},
                       {"0 or 2 and 3", "1"},
                       {"0 && never_set", "0"},
                       {"0 ? never_set : 1 ? 5 : 6", "5"},
                       {"|1 - |2 - 6||", "3"},
                       {"||-1| - 3| || 0", "1"},
                       {"|(0 || 2) - 4|", "3"},
                       {".5e1 + 5.", "10"},
                       {"180/deg == pi", "1"},
                       {"qe < 0 && q == qe && m == me", "1"},
                       {"SQRT(16) + floor(-0.5) + log10(100)", "5"},
                       {"defined(pi) + defined(never_set)", "1"},
                       {R"("a#b" + string(2) + ".gdf")", R"("a#b2.gdf")"},
                       {R"x(string(1234.56, "%+.2e%%") + string(7, "_%03d") + string(pi, "%6.3lf"))x",
                        R"("+1.23e+03%_007 3.142")"},
                       {R"(number("2.5") * ("a" == "a"))", "2.5"}};
  for (const auto& [expression, value] : cases) {
    CHECK(outcome("f(" + expression + ");") == "f(" + value + ");");
  }
}

TEST_CASE("GPT's statements run in order, and a branch not taken is only parsed") {
  CHECK(outcome("a = 1; f(a); # f(9);\r\n a = a + 1;; { f(a, \"x\"); }") == "f(1);f(2, \"x\");");
  CHECK(outcome("if (0) f(never_set); else if (1) g(); else h();") == "g();");
  CHECK(outcome("if (1) if (0) f(); else g();") == "g();");
  CHECK(outcome("if (!defined(a)) a = 3; f(a);") == "f(3);");
}

TEST_CASE("an override replaces a GPT variable's assignments, but not a conversion of it") {
  CHECK(outcome("a = 1; f(a); a = 2; f(a);", {{"a", "2*3"}}) == "f(6);f(6);");
  CHECK(outcome("a = 1; a = a*10; f(a);", {{"a", "3"}}) == "f(30);");
  CHECK(outcome("f(name);", {{"name", "maps/gun.gdf"}}) == "f(\"maps/gun.gdf\");");
  CHECK(outcome("f(m);", {{"me", "9e-31"}}) == "f(9e-31);");
}

TEST_CASE("every unset GPT variable is reported once, and what follows from it is not") {
  const std::string faults = outcome("a = x + y;\nf(x, a);\nif (z) b = 1; else f(w);\nf(b);");
  CHECK_THAT(faults, ContainsSubstring("the deck has 3 faults"));
  CHECK_THAT(faults, ContainsSubstring("gpt.in:1: the variable 'x' is not set"));
  CHECK_THAT(faults, ContainsSubstring("gpt.in:1: the variable 'y' is not set"));
  CHECK_THAT(faults, ContainsSubstring("gpt.in:3: the variable 'z' is not set"));
}

TEST_CASE("faulty GPT text is refused with its line") {
  const Settings cases{{"a = 1\nb = 2;", "gpt.in:1: expected ';', but found 'b'"},
                       {"\nf(\"open);\nf(\"x\");", "gpt.in:2: a string is not closed"},
                       {"if (1) {\n\n", "gpt.in:1: expected a '}'"},
                       {"}", "expected a statement"},
                       {"else f();", "expected a statement"},
                       {"a = ;", "expected a value"},
                       {"a = 1e999;", "out of range"},
                       {"a = 3 mm;", "found 'mm'"},
                       {"a = $HOME;", "unexpected character '$'"},
                       {"a = getenv(\"HOME\");", "getenv() is refused"},
                       {"a = sqr(2);", "Did you mean 'sqrt'?"},
                       {R"(a = string(1, "%s");)", "cannot write 1 with the format"},
                       {R"(a = string(1, "%f%n");)", "cannot write"},
                       {R"(a = string(1, "%999999f");)", "cannot write"},
                       {R"(a = string(1, "%f%");)", "cannot write"},
                       {R"(a = string(1.5, "%d");)", "cannot write"},
                       {R"(a = random("u", 1);)", "random: 2 arguments are too few"},
                       {R"(a = random("k", 0, 1);)", "unknown distribution"},
                       {"a = sin(1, 2);", "has 2 arguments"},
                       {"a = \"x\" * 2;", "where a number is needed"},
                       {"if (sqrt(-1)) f();", "neither true nor false"},
                       {"a = \"x\";" + repeated("a = a + a;", 100), "the string is too long"}};
  for (const auto& [text, message] : cases) {
    CHECK_THAT(outcome(text), ContainsSubstring(message));
  }
  for (const char* piece : {"(", "-", "1+", "2^", "sin(", "1?1:", "|"}) {
    CHECK_THAT(outcome("a = " + repeated(piece, 100000) + "1;"), ContainsSubstring("too deeply nested"));
  }
  for (const char* piece : {"{", "if (1) ", "if (0) ; else "}) {
    CHECK_THAT(outcome(repeated(piece, 100000)), ContainsSubstring("too deeply nested"));
  }
}

}  // namespace hornbeam::gpt

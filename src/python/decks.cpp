
#include "core/wall_clock.hpp"
#include "deck/description.hpp"
#include "hornbeam/deck/run.hpp"
#include "python/lattice_fields.hpp"
#include "python/matrix.hpp"
#include "python/support.hpp"
#include "run/run_folder.hpp"

namespace hornbeam::python {
namespace {

using Words = std::vector<std::string>;

/// Takes a run's reports to Python, where Ctrl-C or an exception of the receiver ends the run.
class Reporter {
 public:
  Reporter(nb::handle on_progress, nb::handle on_message)
      : on_progress_(on_progress), on_message_(on_message) {}

  void report(const RunProgress& progress) {
    // Each call waits for the GIL, which a busy Python thread gives up only every 5 ms.
    constexpr double interval = 0.05;  // s
    if (progress.fraction >= 1 || clock_.seconds() >= next_report_) {
      call([&] { on_progress_(progress.fraction, progress.time, progress.mean_z, progress.n_alive); });
      next_report_ = clock_.seconds() + interval;
    }
  }

  void tell(std::string_view message) {
    call([&] { on_message_(to_python(message)); });
  }

  /// With the GIL held.
  void raise_if_interrupted() const {
    if (interruption_) {
      std::rethrow_exception(interruption_);
    }
  }

 private:
  template <typename Call>
  void call(const Call& receiver) {
    const nb::gil_scoped_acquire gil;
    try {
      if (PyErr_CheckSignals() != 0) {
        throw nb::python_error();
      }
      receiver();
    } catch (const nb::python_error& error) {
      interruption_ = std::current_exception();
      throw RunError("interrupted by " + nb::cast<std::string>(error.type().attr("__name__")));
    }
  }

  nb::handle on_progress_;
  nb::handle on_message_;
  WallClock clock_;
  double next_report_ = 0;
  std::exception_ptr interruption_;
};

void run_reporting(const std::filesystem::path& deck, const Words& overrides,
                   const std::filesystem::path& folder, bool overwrite, bool resume,
                   std::optional<int> threads, const nb::callable& on_progress,
                   const nb::callable& on_message) {
  Reporter reporter(on_progress, on_message);
  RunOptions options;
  options.overrides = overrides;
  options.folder = folder;
  options.overwrite = overwrite;
  options.resume = resume;
  options.on_progress = [&](const RunProgress& progress) { reporter.report(progress); };
  options.on_message = [&](std::string_view message) { reporter.tell(message); };
  try {
    natively([&] { run_deck(deck, options); }, threads);
  } catch (const RunError&) {
    reporter.raise_if_interrupted();
    throw;
  }
}

Description read_file(const std::filesystem::path& path, const Words& overrides) {
  return natively([&] { return read_description(path, overrides, single_rank()); });
}

Description read_text(const std::string& text, const Words& overrides) {
  // A name without a folder makes the deck's paths relative to the working directory.
  return natively([&] { return read_document(parse_yaml(text, {"deck"}), overrides, single_rank()); });
}

nb::tuple sample(const Description& description, const Vectors& position, const Numbers& time) {
  const Vec3Array points = from_python(position);
  const std::vector<double> times(time.data(), time.data() + time.size());
  return to_python(natively([&] { return lattice_fields(description.simulation, points, times); }));
}

}  // namespace

void bind_decks(nb::module_& module) {
  using nb::arg;
  nb::class_<Description>(module, "Description")
      .def("text", [](const Description& self) { return to_python(describe(self)); })
      .def("yaml", [](const Description& self) { return nb::bytes(self.resolved_yaml.c_str()); })
      .def("tree", [](const Description& self) { return tree_to_python(self.resolved); })
      .def("notices", [](const Description& self) { return to_python(self.notices); })
      .def("matrix", matrix_to_python, arg("start").none(), arg("end").none())
      .def("fields", sample, arg("position"), arg("time"));
  module.def("read_file", read_file, arg("path"), arg("overrides"));
  module.def("read_text", read_text, arg("text"), arg("overrides"));
  module.def("create_fresh_folder", create_fresh_folder, arg("base"));
  module.def("run", run_reporting, arg("deck"), arg("overrides"), arg("folder"), arg("overwrite"),
             arg("resume"), arg("threads").none(), arg("on_progress"), arg("on_message"));
}

}  // namespace hornbeam::python

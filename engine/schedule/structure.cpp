#include "schedule/structure.hpp"

#include "model/numbers.hpp"

namespace csl::schedule {
namespace {

class StructureReader : public NumberReader<StructureReader> {
public:
  using NumberReader::NumberReader;

  Structure read() {
    using R = StructureReader;
    return {list(&R::task),   list(&R::resource),    list(&R::stock),    list(&R::tariff),
            list(&R::arc),    list(&R::working_arc), list(&R::indices),  list(&R::quota),
            list(&R::wholes), list(&R::indices),     list(&R::variable), list(&R::node),
            indices(),        list(&R::hinge),       number(),           number(),
            whole(),          optional(&R::whole),   optional(&R::index)};
  }

private:
  Quantity quantity() { return {whole()}; }
  Pick pick() { return {index(), literal()}; }
  Demand demand() {
    const Quantity amount = quantity();
    std::vector<Pick> options = list(&StructureReader::pick);
    return {amount, index(), std::move(options)};
  }
  Flow flow() { return {index(), quantity(), flag(), view()}; }
  Window window() { return {whole(), whole()}; }
  Period period() { return {whole(), quantity()}; }
  Stock stock() { return {index(), optional(&StructureReader::index), flag()}; }
  Tariff tariff() { return {list(&StructureReader::whole), list(&StructureReader::whole)}; }
  Helper helper() { return {index(), whole()}; }
  Split::Piece piece() { return {view(), view()}; }
  Split split() { return {whole(), whole(), flag(), list(&StructureReader::piece)}; }
  ChangeoverStart changeover() { return {index(), view()}; }
  Arc arc() { return {index(), index(), whole()}; }
  WorkingArc working_arc() { return {index(), index(), whole(), index()}; }
  Values wholes() { return list(&StructureReader::whole); }
  Lits picks() { return list(&StructureReader::literal); }
  Speed speed() { return {whole(), number()}; }
  Quota quota() { return {whole(), list(&StructureReader::window)}; }
  Working::Workload workload() { return {quantity(), quantity()}; }
  std::optional<Working::Workload> any_workload() { return optional(&StructureReader::workload); }
  Working::TurnLine turn_line() { return {indices(), index(), whole()}; }
  std::optional<int> any_index() { return optional(&StructureReader::index); }
  Working::Stint stint() { return {view(), view(), list(&StructureReader::picks)}; }
  Working::Turn turn() { return {index(), whole(), whole()}; }
  std::shared_ptr<const Working> working() {
    using R = StructureReader;
    if (!flag()) return nullptr;
    return std::make_shared<const Working>(Working{flag(), list(&R::any_workload), indices(),
                                                   list(&R::turn_line), list(&R::any_index),
                                                   list(&R::stint), list(&R::turn)});
  }
  Variable variable() { return {view(), list(&StructureReader::whole)}; }
  Hinge hinge() { return {index(), number(), number(), number(), number()}; }
  Node node() {
    return {static_cast<Operator>(index()), indices(), list(&StructureReader::number)};
  }
  TaskMode mode() {
    using R = StructureReader;
    return {literal(), quantity(), quantity(), list(&R::demand), list(&R::flow)};
  }
  Task task() {
    using R = StructureReader;
    return {view(),
            view(),
            view(),
            literal(),
            quantity(),
            flag(),
            flag(),
            optional(&R::split),
            list(&R::window),
            optional(&R::whole),
            list(&R::changeover),
            whole(),
            list(&R::mode),
            working()};
  }
  // The rows of a square matrix, end to end.
  Values cells() {
    const auto width = static_cast<std::size_t>(whole());
    Values cells;
    cells.reserve(width * width);
    for (std::size_t row = 0; row < width; ++row)
      for (int left = index(); left > 0; --left) cells.push_back(whole());
    return cells;
  }
  std::shared_ptr<const Tables> tables() {
    if (!flag()) return nullptr;
    const int number = index();
    if (number == count(tables_))
      tables_.push_back(std::make_shared<const Tables>(Tables{indices(), cells(), cells()}));
    return tables_.at(number);
  }
  Resource resource() {
    using R = StructureReader;
    return {list(&R::period), tables(),        static_cast<Sharing>(index()),
            flag(),           flag(),          list(&R::helper),
            flag(),           list(&R::speed), indices()};
  }

  std::vector<std::shared_ptr<const Tables>> tables_;
};

} // namespace

Structure read_structure(std::span<const double> numbers) {
  return StructureReader(numbers).read();
}

} // namespace csl::schedule

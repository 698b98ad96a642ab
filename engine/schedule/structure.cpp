#include "schedule/structure.hpp"

#include <algorithm>
#include <stdexcept>

namespace csl::schedule {
namespace {

// Braced lists are evaluated from left to right, which is the order of the numbers.
class StructureReader {
public:
  explicit StructureReader(std::span<const double> numbers) : numbers_(numbers) {}

  Structure read() {
    using R = StructureReader;
    return {list(&R::task), list(&R::resource),  list(&R::stock),    list(&R::tariff),
            list(&R::arc),  list(&R::indices),   list(&R::variable), list(&R::node),
            indices(),      list(&R::hinge),     number(),           number(),
            whole(),        optional(&R::whole), optional(&R::index)};
  }

private:
  double number() {
    if (position_ >= numbers_.size())
      throw std::invalid_argument("the encoded structure is cut short");
    return numbers_[position_++];
  }
  // Anything larger than the engine's values only says "never" or "always".
  Value whole() {
    constexpr auto kMost = static_cast<double>(4 * kMaxValue);
    return static_cast<Value>(std::clamp(number(), -kMost, kMost));
  }
  int index() { return static_cast<int>(whole()); }
  bool flag() { return number() != 0; }
  Quantity quantity() { return {whole()}; }
  std::vector<int> indices() { return list(&StructureReader::index); }

  template <class T> std::vector<T> list(T (StructureReader::*item)()) {
    std::vector<T> items(static_cast<std::size_t>(whole()));
    for (T& entry : items) entry = (this->*item)();
    return items;
  }
  template <class T> std::optional<T> optional(T (StructureReader::*item)()) {
    return flag() ? std::optional((this->*item)()) : std::nullopt;
  }

  Signed subject() {
    const Value code = whole();
    const Signed variable = Signed::plus(static_cast<Var>(std::abs(code)));
    return code < 0 ? -variable : variable;
  }
  View view() { return {subject(), whole()}; }
  Lit literal() {
    const Signed variable = subject();
    return Lit(variable, variable.is_negated() ? 0 : 1);
  }

  Pick pick() { return {index(), literal()}; }
  Demand demand() { return {quantity(), index(), list(&StructureReader::pick)}; }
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
            list(&R::mode)};
  }
  std::shared_ptr<const Tables> tables() {
    using R = StructureReader;
    if (!flag()) return nullptr;
    const int number = index();
    if (number == count(tables_))
      tables_.push_back(
          std::make_shared<const Tables>(Tables{indices(), list(&R::whole), list(&R::whole)}));
    return tables_.at(number);
  }
  Resource resource() {
    using R = StructureReader;
    return {list(&R::period), tables(), static_cast<Sharing>(index()), flag(), flag(),
            list(&R::helper), flag()};
  }

  std::span<const double> numbers_;
  std::size_t position_ = 0;
  std::vector<std::shared_ptr<const Tables>> tables_;
};

} // namespace

Structure read_structure(std::span<const double> numbers) {
  return StructureReader(numbers).read();
}

} // namespace csl::schedule

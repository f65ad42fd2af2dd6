type Rule = (n: number) => number;

/** C's binary operators, from the loosest to the tightest. */
const LEVELS: readonly Readonly<Record<string, (a: number, b: number) => number | boolean>>[] = [
  { "||": (a, b) => Boolean(a || b) },
  { "&&": (a, b) => Boolean(a && b) },
  { "==": (a, b) => a === b, "!=": (a, b) => a !== b },
  { "<": (a, b) => a < b, ">": (a, b) => a > b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "*": (a, b) => a * b, "/": (a, b) => Math.trunc(a / b), "%": (a, b) => a % b },
];

/** Reads the formula of a PO file. It comes from a translator, so it is parsed and never run as code. */
function parseRule(formula: string): Rule {
  const tokens: string[] = formula.match(/\d+|[<>=!]=|&&|\|\||\S/g) ?? [];
  const expect = (token: string | undefined): void => {
    if (tokens.shift() !== token)
      throw new SyntaxError(`Its Plural-Forms cannot be read: ${formula}`);
  };
  const operand = (): Rule => {
    const token = tokens.shift() ?? "";
    if (token === "n") return (n) => n;
    if (/^\d/.test(token)) return () => Number(token);
    if (token === "!") {
      const inner = operand();
      return (n) => Number(!inner(n));
    }
    tokens.unshift(token);
    expect("(");
    const inner = choice();
    expect(")");
    return inner;
  };
  const binary = (level: number): Rule => {
    const operators = LEVELS[level];
    if (operators === undefined) return operand();
    let rule = binary(level + 1);
    for (let apply = operators[tokens[0] ?? ""]; apply; apply = operators[tokens[0] ?? ""]) {
      tokens.shift();
      const [operator, left, right] = [apply, rule, binary(level + 1)];
      rule = (n) => Number(operator(left(n), right(n)));
    }
    return rule;
  };
  const choice = (): Rule => {
    const test = binary(0);
    if (tokens[0] !== "?") return test;
    expect("?");
    const yes = choice();
    expect(":");
    const no = choice();
    return (n) => (test(n) ? yes(n) : no(n));
  };
  const rule = choice();
  expect(undefined);
  return rule;
}

const SAMPLES = [...Array.from({ length: 201 }, (_, n) => n), 1000, 1_000_000];
const MAX_EXACT = 20;

/**
 * Which of gettext's numbered forms each of ICU's selectors stands for. A category gets the form of
 * most of its numbers, and a small number for which the two disagree gets a selector of its own.
 */
export function selectorsOf(header: string | undefined, locale: string): Map<string, number> {
  const formula = /\bplural\s*=\s*([^;]+)/.exec(header ?? "")?.[1]?.trim();
  const rule = parseRule(formula && formula !== "EXPRESSION" ? formula : "n != 1");
  const rules = new Intl.PluralRules(locale);
  const selectors = new Map<string, number>();
  for (const category of rules.resolvedOptions().pluralCategories) {
    const numbers = SAMPLES.filter((n) => rules.select(n) === category);
    const forms = numbers.map(rule).sort((a, b) => a - b);
    // Some categories have only fractions, which gettext does not know.
    const usual = forms[forms.length >> 1] ?? (category === "other" ? rule(2) : undefined);
    if (usual !== undefined) selectors.set(category, usual);
    for (const n of numbers)
      if (n <= MAX_EXACT && rule(n) !== usual) selectors.set(`=${n}`, rule(n));
  }
  return selectors;
}

// Describes the built package's public types, one fact a line. Run as a program, it adds the new
// lines to test/api-report.txt. It never removes one, so a change to a released type shows in review.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const REPORT = join(ROOT, "test/api-report.txt");
const printer = ts.createPrinter({ removeComments: true });

export function checkedInLines() {
  return readFileSync(REPORT, "utf8").split("\n").filter(Boolean);
}

/** `unnamed` are the types that a program can meet, but cannot import. */
export function describeApi() {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const entries = Object.entries(exports).filter(([, { types }]) => types);
  const files = entries.map(([, { types }]) => join(ROOT, types));
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const resolved = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const lines = new Set();
  const exported = new Set();
  for (const [at, [subpath]] of entries.entries()) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(files[at]));
    for (const symbol of checker.getExportsOfModule(module)) {
      lines.add(`${subpath.replace(".", "wholly")} exports ${symbol.name}`);
      exported.add(resolved(symbol));
    }
  }

  // A set is iterated to its end, so what is found on the way is described too.
  const reached = new Set(exported);
  const follow = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && resolved(symbol).declarations?.some(isOurs)) reached.add(resolved(symbol));
    ts.forEachChild(node, follow);
  };
  for (const { name, declarations } of reached) {
    for (const declaration of declarations) {
      follow(declaration);
      for (const line of linesOf(name, declaration)) lines.add(line);
    }
  }
  const unnamed = [...reached].filter(
    (symbol) => !exported.has(symbol) && symbol.declarations.some(needsName),
  );
  return { lines: [...lines].sort(), unnamed: unnamed.map(({ name }) => name).sort() };
}

function isOurs(declaration) {
  const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  const file = statement.parent;
  return file && ts.isSourceFile(file) && file.fileName.startsWith(join(ROOT, "dist"));
}

/** The compiler can spell an alias out in a declaration file, unless its module exports it. */
function needsName(declaration) {
  if (!ts.isTypeAliasDeclaration(declaration))
    return ts.isInterfaceDeclaration(declaration) || ts.isClassDeclaration(declaration);
  return (ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Export) !== 0;
}

function linesOf(name, declaration) {
  const print = (node) =>
    printer
      .printNode(ts.EmitHint.Unspecified, node, declaration.getSourceFile())
      .replace(/\s+/g, " ")
      .replace(/^(export )?(declare )?|;$/g, "");
  if (!declaration.members) return [`${name}: ${print(declaration)}`];
  const kind = ts.isClassDeclaration(declaration) ? "class" : "interface";
  const parameters = declaration.typeParameters?.map(print).join(", ");
  const bases = (declaration.heritageClauses ?? []).flatMap(({ types }) => types.map(print));
  return [
    `${name}: ${kind}${parameters ? `<${parameters}>` : ""}`,
    ...bases.map((base) => `${name}: extends ${base}`),
    ...declaration.members.map((member) => `${name}: { ${print(member)} }`),
  ];
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const all = new Set([...checkedInLines(), ...describeApi().lines]);
  writeFileSync(REPORT, `${[...all].sort().join("\n")}\n`);
}

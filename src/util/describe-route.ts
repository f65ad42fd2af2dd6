interface Named {
  readonly methods: readonly string[];
  readonly host: string | undefined;
  readonly pattern: string;
  readonly name: string | undefined;
}

/** Names a route in an error message. */
export function describeRoute(route: Named): string {
  const name = route.name === undefined ? "" : ` ("${route.name}")`;
  return `${route.methods.join(",")} ${route.host ?? ""}${route.pattern}${name}`;
}

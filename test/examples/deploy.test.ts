import { readFileSync } from "node:fs";
import { Deployment } from "kubernetes-models/apps/v1";
import { PodDisruptionBudget } from "kubernetes-models/policy/v1";
import { Service } from "kubernetes-models/v1";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import app from "../../examples/deploy/app.ts";

const source = readFileSync(
  new URL("../../examples/deploy/kubernetes.yaml", import.meta.url),
  "utf8",
);
const [deployment, service, budget] = parseAllDocuments(source).map((document) => document.toJS());

test.each([
  ["Deployment", Deployment, deployment, { replicas: "two" }],
  ["Service", Service, service, { ports: [{}] }],
  ["PodDisruptionBudget", PodDisruptionBudget, budget, { maxUnavailable: [] }],
])(
  "the %s fits the Kubernetes API's schema, and a broken one does not",
  (_, Model, manifest, fault) => {
    expect(Model.is(manifest)).toBe(true);
    expect(() => new Model(manifest).validate()).not.toThrow();
    expect(() =>
      new Model({ ...manifest, spec: { ...manifest.spec, ...fault } }).validate(),
    ).toThrow();
  },
);

test("the selectors find the pods, and the app answers their probes", async () => {
  const { metadata, spec } = deployment.spec.template;
  for (const selector of [
    deployment.spec.selector.matchLabels,
    service.spec.selector,
    budget.spec.selector.matchLabels,
  ]) {
    expect(selector).toEqual(metadata.labels);
  }
  for (const probe of ["startupProbe", "livenessProbe", "readinessProbe"]) {
    expect((await app.request(spec.containers[0][probe].httpGet.path)).status).toBe(200);
  }
});

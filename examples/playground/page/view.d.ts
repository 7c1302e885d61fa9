// The JSON of src/view.rs, which documents each field.

export type Kind = "counter" | "register" | "set" | "text";

export type Answer = { Ok: View } | { Err: string };

export interface View {
  kind: Kind;
  token: boolean;
  steps: string[];
  events: EventView[];
  replicas: ReplicaView[];
  verdict: { state: "ready" | "pending" | "converged" | "diverged"; sentence: string };
  program: { code: string; error: string | null }[];
}

export interface EventView {
  replica: number;
  outcome: "written" | "applied" | "refused" | "forced" | "dropped";
  id: string;
  label: string;
  op: string | null;
  clock: number[];
  read: string;
  sentence: string;
  why: string | null;
  refusal: string | null;
}

export interface ReplicaView {
  name: string;
  read: string[];
  clock: number[];
  inbox: { origin: number; state: "waiting" | "dropped" | "applied" }[];
}

{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt
import Crdt.Run

-- Replicas that restart and compact converge, and behave as if they did neither.
module Restart.Properties (n : ℕ) {C : Crdt.Crdt n} (laws : Crdt.Run.WellBehaved n C)
  (F : Compaction.Form.Form n C) (safe : Compaction.Form.Form.Safe F) where

open import Clock n
open import History n
open import Execution n
open import Execution.Properties n
open import Encoding n using (admit⇔meaning; same-clock⇔same-messages)
open import Restart n F
open import Restart.Explained n laws F safe
open Compaction.Form.Form F
open Crdt n using (agree)
open Crdt.Crdt C
open import Crdt.Run n C
open import Convergence n C (WellBehaved.property4 laws) using (reachable⇒defined; same-messages⇒equivalent)

-- The replica has the reads of this state, and makes the same message of any operations, or the same refusal.
record Mirrors (r : Replica) (x : Node) (s : State) : Set where
  field
    reads-alike : ∀ q → view q (kept x) ≡ eval q s
    writes-alike : ∀ ops → let st = stamped r (applied x) in
      plans ops st (kept x) ≡ mapMaybe proj₁ (update ops st s)

private
  module Given {w : World} (why : Explained w) where
    open Explained why

    listens : ∀ {H s} → Reachable execution H → run body H ≡ just s → Listener (network w) (clock H) s
    listens {[]} _ refl = blank
    listens {m ∷ H} h@(reachable (t ∷ _) sub) eq = let _ , ran , last = >>=-just⁻ (run body H) eq in
      accepts (listens (reachable-tail h) ran) (published (sub (here refl)))
        (from (admit⇔meaning (reachable-tail h) (sub (here refl)) accepted) t) last

    mirrored : ∀ {r x} → Tracks execution body r x → ∃ λ s → Listener (network w) (applied x) s × Mirrors r x s
    mirrored (tracks h since on-top evolves) = let s , ran = reachable⇒defined {execution} {body} authored h in
      s , listens h ran , record
        { reads-alike = Alike.same-reads (tracked⇒alike {execution} {body} authored h since on-top evolves ran)
        ; writes-alike = Sending.same-message {execution} {body} authored h since on-top evolves ran }

    listened : ∀ {c s} → Listener (network w) c s →
      ∃ λ H → Reachable execution H × c ≡ clock H × run body H ≡ just s
    listened blank = [] , reachable [] (λ ()) , refl , refl
    listened (accepts before i eq last) with H , h , refl , ran ← listened before | m , p , refl ← carried i =
      m ∷ H , reachable-∷ p (to (admit⇔meaning h p accepted) eq) h , refl , trans (>>=-just⁺ _ ran) last

    listeners-agree : ∀ {c s t} → Listener (network w) c s → Listener (network w) c t → s ≈ t
    listeners-agree one other =
      let _ , a , countsA , ranA = listened one
          _ , b , countsB , ranB = listened other
      in related (subst₂ _≃_ ranA ranB (same-messages⇒equivalent {execution} {body} authored a b
        (to (same-clock⇔same-messages a b) (trans (sym countsA) countsB))))
      where
      related : ∀ {s t} → just s ≃ just t → s ≈ t
      related (agree same) = same

module _ {w : World} (reached : Reached w) where
  private
    why = reached⇒explained reached

  mirrors-a-listener : ∀ r → ∃ λ s → Listener (network w) (applied (nodeOf w r)) s × Mirrors r (nodeOf w r) s
  mirrors-a-listener r = Given.mirrored why (proj₁ (Explained.tracked why r))

  reads-as-any-listener : ∀ r {s} → Listener (network w) (applied (nodeOf w r)) s →
    ∀ q → view q (kept (nodeOf w r)) ≡ eval q s
  reads-as-any-listener r listener q = let _ , own , mirrors = mirrors-a-listener r in
    trans (Mirrors.reads-alike mirrors q) (eval-cong q (Given.listeners-agree why own listener))

  same-clock⇒same-reads : ∀ r r′ → applied (nodeOf w r) ≡ applied (nodeOf w r′) →
    ∀ q → view q (kept (nodeOf w r)) ≡ view q (kept (nodeOf w r′))
  same-clock⇒same-reads r r′ same q = let s , listener , mirrors = mirrors-a-listener r′ in
    trans (reads-as-any-listener r (subst (λ c → Listener (network w) c s) (sym same) listener) q)
      (sym (Mirrors.reads-alike mirrors q))

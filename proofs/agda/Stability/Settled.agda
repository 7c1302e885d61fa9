{-# OPTIONS --safe #-}

open import Prelude

-- What stability is for. A message is settled at a history when all that is still to come has seen
-- it, and both of the library's tests of stability imply that.
module Stability.Settled (n : ℕ) where

open import Data.Vec.Base using (_[_]≔_)
open import Data.Vec.Properties using (lookup∘update; lookup∘update′)
open import Clock n
open import Clock.Properties n using (at; ⊑-tick)
open import History n
open import Execution n
open import Execution.Properties n
open import Encoding n using (⊆⇒within)
open import Stability n
open import Stability.Properties n
open import Stability.Rows n

private variable
  e : Execution
  m x : Message
  H : History
  i : Id

Settled : Execution → History → Id → Set
Settled e H i = ∀ {m} → m ∈ sent e → m ∉ H → Covers (stamp m) i

-- No message that is still to come shows less than its author's row.
Behind : Execution → History → Heard → Set
Behind e H rows = ∀ {m} → m ∈ sent e → m ∉ H → Advances (stamp m) rows

stable⇒settled : ∀ e rows → Behind e H rows → Stable rows i → Settled e H i
stable⇒settled {i = i} _ _ behind stable {m} p absent =
  ≤-trans (stable (author m)) (behind p absent (owner i))

rowsAfter-behind : Reachable e H → Behind e H (rowsAfter H)
rowsAfter-behind h {m} p absent q =
  ≤-trans (row-within-past h p absent q) (at (⊑-tick {clock (past m)} (author m)) q)

-- `Context::is_stable` counts the stamp of the message that is being applied.
hear-behind : ∀ rows → x ∈ sent e → Token x H → Behind e H rows → Behind e H (hear (stamp x) rows)
hear-behind {x} {e} rows px t behind {m} p absent with author m ≟Fin author x
... | no differ = advances-after-other (stamp x) (stamp m) rows differ (behind p absent)
... | yes same = subst (λ row → Within row (after (stamp m)))
  (sym (trans (cong (lookup (hear (stamp x) rows)) same) (hear-own-row (stamp x) rows)))
  (⊆⇒within (causal (upTo-reachable e px)) (upTo-trans e p seen))
  where
  seen : x ∈ upTo m
  seen with same-author⇒ordered e p px same
  ... | inj₁ eq = here (sym eq)
  ... | inj₂ (inj₁ first) = ⊥-elim (absent (ready t first))
  ... | inj₂ (inj₂ second) = there second

-- H was the history of r at some moment.
data Had : Execution → Replica → History → Set where
  now : ∀ {r} → Had e r (held e r)
  before-send : ∀ {r q} → Had e r H → Had (send e q) r H
  before-delivery : ∀ {r q p t} → Had e r H → Had (deliver e q m p t) r H

private
  had⇒held : ∀ {r} → Had e r H → H ⊆ held e r
  had⇒held now j = j
  had⇒held {r = r} (before-send {q = q} had) with r ≟Fin q
  ... | yes refl = there ∘ had⇒held had
  ... | no _ = had⇒held had
  had⇒held {r = r} (before-delivery {q = q} had) with r ≟Fin q
  ... | yes refl = there ∘ had⇒held had
  ... | no _ = had⇒held had

  had⇒seen-later : ∀ {r} → Had e r H → author m ≡ r → m ∈ sent e → m ∉ H → H ⊆ past m
  had⇒seen-later {e} now refl p absent = ⊥-elim (absent (sent⇒held-by-author e p))
  had⇒seen-later (before-send had) refl (here refl) _ = had⇒held had
  had⇒seen-later (before-send had) own (there p) = had⇒seen-later had own p
  had⇒seen-later (before-delivery had) = had⇒seen-later had

-- `Replica::compact` counts the replica's own clock in place of its own row.
own-clock-behind : ∀ {r} → Reachable e H → Had e r H → Behind e H (rowsAfter H [ r ]≔ clock H)
own-clock-behind {H = H} {r} h had {m} p absent with author m ≟Fin r
... | no differ rewrite lookup∘update′ differ (rowsAfter H) (clock H) = rowsAfter-behind h p absent
... | yes refl rewrite lookup∘update r (rowsAfter H) (clock H) =
  ⊆⇒within {B = upTo m} (causal h) (there ∘ had⇒seen-later had refl p absent)

{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- A struct that has gained a field. An old save has the field in its initial state, and the earlier
-- program cannot read an effect on it.
module Upgrade.Added (n : ℕ) (Struct Field : Crdt.Crdt n) where

open import Execution n using (Reachable)
open import Upgrade.Extension n using (Extension)
open import Types.Product n Struct Field using (lefts; run-split; product-property4)
open import Types.Product n Struct Field public using (crdt)
import Convergence
import Crdt.Run
open Crdt.Crdt Field using (initial)

extension : Extension Struct crdt
extension = record
  { translation = record
    { onState = _, initial ; onOp = inj₁ ; onDelta = inj₁
    ; keeps-initial = refl ; keeps-prepare = λ _ _ _ → refl ; keeps-effect = λ _ _ _ → refl }
  ; decode = λ { (inj₁ d) → just d ; (inj₂ _) → nothing }
  ; decodes-old = λ _ → refl
  ; decodes-only-old = λ { (inj₁ _) refl → refl }
  }

open import Upgrade.Fleet n extension using (Holds; Composed; view)
open import Upgrade.Fleet.Properties n extension using (holds⇒run; composed⇒authored; fleet-converges)

-- At any replica, the old fields are what the earlier type makes of their share of each message. One
-- that has never upgraded holds just that.
old-fields-run-alone : ∀ {body H held} → Holds body H held →
  Crdt.Run.run n Struct (lefts ∘ body) H ≡ just (proj₁ (view held))
old-fields-run-alone {body} {H} holds = proj₁ (run-split body H (holds⇒run holds))

added-converges : Crdt.Run.Property4 n Struct → Crdt.Run.Property4 n Field → ∀ {e body} → Composed body e →
  ∀ {A B held held′} → Reachable e A → Reachable e B → SameSet A B → Holds body A held → Holds body B held′ →
  Crdt.Crdt._≈_ crdt (view held) (view held′)
added-converges struct-commutes field-commutes {e} composed = fleet-converges
  (Convergence.same-messages⇒equivalent n crdt (product-property4 struct-commutes field-commutes) {e}
    (composed⇒authored e composed))

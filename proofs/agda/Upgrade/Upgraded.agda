{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Container using (Container)

-- A container whose values have gained a version. A value is sent and saved in the form in which it
-- was written, and reads as the new form.
module Upgrade.Upgraded (n : ℕ) (container : Container n) {Old New : Set} (convert : Old → New) where

open import Execution n using (Reachable)
open import Upgrade.Extension n using (Extension; module Translation)
import Convergence
import Crdt
import Crdt.Run
import Upgrade.Translated
open Container container

data Upgraded : Set where
  old : Old → Upgraded
  new : New → Upgraded

current : Upgraded → New
current (old v) = convert v
current (new v) = v

private
  asOld : Upgraded → Maybe Old
  asOld (old v) = just v
  asOld (new _) = nothing

crdt : Crdt.Crdt n
crdt = holding Upgraded

extension : Extension (holding Old) crdt
extension = record
  { translation = relabel old
  ; decode = narrow asOld
  ; decodes-old = narrows-image old asOld λ _ → refl
  ; decodes-only-old = narrows-only-image old asOld λ { (old _) refl → refl }
  }

open import Upgrade.Fleet n extension using (Holds; Composed; view)
open import Upgrade.Fleet.Properties n extension using (holds⇒run; composed⇒authored; fleet-converges)
open Translation (relabel current) using (onState; onDelta)

-- Any replica reads as a container of the new type to which each value was written already converted.
reads-as-converted : ∀ {body H held} → Holds body H held →
  Crdt.Run.run n (holding New) (map onDelta ∘ body) H ≡ just (onState (view held))
reads-as-converted {body} {H} holds =
  trans (Upgrade.Translated.keeps-run n (relabel current) body H) (cong (mapMaybe onState) (holds⇒run holds))

upgraded-converges : Crdt.Run.Property4 n crdt → ∀ {e body} → Composed body e →
  ∀ {A B held held′} → Reachable e A → Reachable e B → SameSet A B → Holds body A held → Holds body B held′ →
  Crdt.Crdt._≈_ crdt (view held) (view held′)
upgraded-converges commutes {e} composed =
  fleet-converges (Convergence.same-messages⇒equivalent n crdt commutes {e} (composed⇒authored e composed))

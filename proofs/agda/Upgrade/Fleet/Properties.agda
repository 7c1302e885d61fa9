{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Extension using (Extension)
import Crdt

-- Replicas that upgrade at any time behave as if all had run the later program from the start.
module Upgrade.Fleet.Properties (n : ℕ) {Earlier Later : Crdt.Crdt n} (extension : Extension n Earlier Later) where

open import History n using (Message; History; stamp; past)
open import Execution n using (Reachable)
open import Upgrade.Fleet n extension
open Extension extension
open import Upgrade.Translated n translation using (keeps-effects; keeps-prepared)
import Crdt.Properties
import Crdt.Run
open Crdt.Crdt Later using (effects; update; Prepared; _≈_; _≃_)
open Crdt.Run n Later using (Bodies; run; Authored)

private
  module E = Crdt.Crdt Earlier using (effects; update)
  variable
    body : Bodies
    m : Message
    A B H : History
    held held′ : Held

  decoded⇒old : ∀ ds {old} → decodeAll ds ≡ just old → map onDelta old ≡ ds
  decoded⇒old [] refl = refl
  decoded⇒old (d ∷ ds) eq
    with _ , first , others ← >>=-just⁻ (decode d) eq
    with _ , rest , refl ← mapMaybe-just⁻ (decodeAll ds) others =
    cong₂ _∷_ (decodes-only-old d first) (decoded⇒old ds rest)

  effects-of-decoded : ∀ ds st s {old} → decodeAll ds ≡ just old →
    effects ds st (onState s) ≡ mapMaybe onState (E.effects old st s)
  effects-of-decoded ds st s {old} eq =
    subst (λ ds → effects ds st (onState s) ≡ _) (decoded⇒old ds eq) (keeps-effects old st s)

  take⇒effects : ∀ ds st held → take ds st held ≡ just held′ → effects ds st (view held) ≡ just (view held′)
  take⇒effects ds st (as-later s) eq with _ , applied , refl ← mapMaybe-just⁻ (effects ds st s) eq = applied
  take⇒effects ds st (as-earlier s) eq
    with old , decoded , rest ← >>=-just⁻ (decodeAll ds) eq
    with _ , applied , refl ← mapMaybe-just⁻ (E.effects old st s) rest =
    trans (effects-of-decoded ds st s decoded) (cong (mapMaybe onState) applied)

  effects⇒take : ∀ ds st held {s} → effects ds st (view held) ≡ just s →
    TooNew ds held ⊎ ∃ λ held′ → take ds st held ≡ just held′
  effects⇒take _ _ (as-later _) applied = inj₂ (_ , cong (mapMaybe as-later) applied)
  effects⇒take ds st (as-earlier s) applied with decodeAll ds in decoded
  ... | nothing = inj₁ refl
  ... | just old = let _ , eq , _ = mapMaybe-just⁻ (E.effects old st s)
                         (trans (sym (effects-of-decoded ds st s decoded)) applied) in
    inj₂ (_ , cong (mapMaybe as-earlier) eq)

  compose⇒prepared : ∀ request st held {ds} → compose request st held ≡ just ds → Prepared st (view held) ds
  compose⇒prepared (by-later ops) st (as-later s) eq with _ , updated , refl ← mapMaybe-just⁻ (update ops st s) eq =
    proj₁ (Crdt.Properties.update⇒prepared n Later ops updated)
  compose⇒prepared (by-earlier ops) st (as-earlier s) eq
    with _ , updated , refl ← mapMaybe-just⁻ (E.update ops st s) eq =
    keeps-prepared (proj₁ (Crdt.Properties.update⇒prepared n Earlier ops updated))

-- What the earlier program could have written, it reads, whichever program wrote it.
old-messages-decode : ∀ old → decodeAll (map onDelta old) ≡ just old
old-messages-decode [] = refl
old-messages-decode (d ∷ old) = trans (>>=-just⁺ _ (decodes-old d)) (cong (mapMaybe (d ∷_)) (old-messages-decode old))

-- It makes no difference when a replica upgrades, or whether it does.
holds⇒run : Holds body H held → run body H ≡ just (view held)
holds⇒run starts = cong just (sym keeps-initial)
holds⇒run (upgrades holds) = holds⇒run holds
holds⇒run {body} (takes {m} {held = held} holds taken) =
  trans (>>=-just⁺ _ (holds⇒run holds)) (take⇒effects (body m) (stamp m) held taken)

composed⇒authored : ∀ e → Composed body e → Authored e body
composed⇒authored _ composed {m} p = let held , request , holds , made = composed p in
  view held , holds⇒run holds , compose⇒prepared request (stamp m) held made

-- A replica that has never upgraded holds only messages of the earlier version, each as it was written.
never-upgraded⇒only-old : ∀ {s} → Holds body H (as-earlier s) → m ∈ H → ∃ λ old → body m ≡ map onDelta old
never-upgraded⇒only-old {body} (takes {m} {held = as-later s} _ taken) _
  with _ , _ , () ← mapMaybe-just⁻ (effects (body m) (stamp m) s) taken
never-upgraded⇒only-old (takes {held = as-earlier _} holds _) (there i) = never-upgraded⇒only-old holds i
never-upgraded⇒only-old {body} (takes {m} {held = as-earlier _} _ taken) (here refl) =
  let old , decoded , _ = >>=-just⁻ (decodeAll (body m)) taken in old , sym (decoded⇒old (body m) decoded)

-- The premise is the convergence of the later type, which `composed⇒authored` lets one apply.
module _ {e body} (converges : ∀ {A B} → Reachable e A → Reachable e B → SameSet A B → run body A ≃ run body B) where
  fleet-converges : Reachable e A → Reachable e B → SameSet A B →
    Holds body A held → Holds body B held′ → view held ≈ view held′
  fleet-converges a b same holds holds′
    with Crdt.agree p ← subst₂ _≃_ (holds⇒run holds) (holds⇒run holds′) (converges a b same) = p

  -- A message with a token is applied unless it is too new, which none is after the upgrade.
  taken-unless-too-new : Reachable e (m ∷ H) → Holds body H held →
    TooNew (body m) held ⊎ ∃ λ held′ → take (body m) (stamp m) held ≡ just held′
  taken-unless-too-new {m} {held = held} h holds =
    let _ , _ , ran , _ = Crdt.Properties.≃⇒defined n Later (converges h h ((λ i → i) , (λ i → i))) in
    effects⇒take (body m) (stamp m) held (trans (sym (>>=-just⁺ _ (holds⇒run holds))) ran)

{-# OPTIONS --safe #-}

-- Ann retires Cat, who has written twice. Bob passes the first of those messages on, by
-- acknowledging, and the retirement becomes final at Ann. Bob can then never take the second.
module Examples.Membership where

open import Prelude
open import History 3
open import Execution 3
open import Execution.Concrete 3
open import Execution.Properties 3 using (held-reachable)
open import Examples.Fork using (ann; bob; cat)

first second order acknowledgement : Message
first = message cat []
second = message cat (first ∷ [])
order = message ann []
acknowledgement = message bob (order ∷ first ∷ [])

retired : Execution
retired = start then cat sends then cat sends then ann sends
  then bob receives first then bob receives order then bob sends
  then ann receives first then ann receives acknowledgement then ann sends

data Retires : Message → Fin 3 → Set where
  ann-retires-cat : Retires order cat

open import Membership 3 (λ _ → ⊤) (λ _ _ → ⊥) Retires

only-cat : ∀ {H q} → Retiring H q → q ≡ cat
only-cat (_ , _ , ann-retires-cat) = refl

remains : ∀ {H q} → q ≢ cat → Remains H q
remains other = inj₁ tt , other ∘ only-cat

lawful : Lawful retired
lawful =
  inj₁ tt , takes (λ ()) (λ r → case only-cat r of λ ()) (takes (λ ()) (λ _ → inj₂ vouched) (writes [])) ,
  inj₁ tt , takes (λ ()) (λ r → case only-cat r of λ ()) (takes (λ ()) (λ _ → inj₁ λ ()) []) ,
  inj₁ tt , [] , inj₁ tt , writes [] , inj₁ tt , [] , tt
  where
  vouched = acknowledgement , here refl , there (here refl) , remains (λ ()) , λ
    { (_ , _ , _ , _ , by-message (here refl) () _) ; (_ , _ , _ , _ , by-joins _ newcomer _) → newcomer tt }

H : History
H = held retired ann

open Decide 3 H (λ _ → ⊥)
open import Membership.Chain 3 (λ _ → ⊤) (λ _ _ → ⊥) Retires 3 H (λ _ → ⊥)
open import Membership.Properties 3 (λ _ → ⊤) (λ _ _ → ⊥) Retires retired lawful

nobody-waits : ∀ {k y} → ¬ Waits k y
nobody-waits (held-back _ waits _) = nobody-waits waits
nobody-waits (unacknowledged {q = cat} _ (_ , remaining) _) =
  remaining (order , checked-member _ _ , ann-retires-cat)
nobody-waits (unacknowledged {q = ann} _ _ lags) =
  lags ((λ i _ → by-message (here refl) refl i) , λ i _ → by-message (here refl) refl i)
nobody-waits (unacknowledged {q = bob} ((_ , _ , ann-retires-cat) , _) _ lags) = lags
  ( (λ { _ ann-retires-cat → by-message (there (here refl)) refl (there (here refl)) })
  , λ { (there (there (here refl))) _ → by-message (there (here refl)) refl (there (there (here refl)))
      ; (here refl) () ; (there (here refl)) () ; (there (there (there (here refl)))) () })

second-is-shut-out : ∀ {A} → Continues H bob A → Heeds retired bob A → second ∉ A
second-is-shut-out continues heeds i = absent (final⇒nobody-takes-more
  (decides nothing-yet (held-reachable retired ann) (λ ()) (λ _ ())
    (few-retiring⇒uncut (cat ∷ []) (here ∘ only-cat ∘ proj₁) (s≤s z≤n)))
  (λ { (inj₂ ((retiring , _) , _)) → case only-cat retiring of λ () }) continues heeds i
  (inj₂ (((order , checked-member _ _ , ann-retires-cat) , λ ()) , λ _ → nobody-waits)))
  where
  absent : second ∉ H
  absent (there (there (there (there ()))))

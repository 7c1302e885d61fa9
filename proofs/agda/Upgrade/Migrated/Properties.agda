{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Migration using (Migration)
open import Upgrade.Migrated using (module WithTest)
open import Upgrade.Stable using (Sound)
import Crdt.Properties
import Crdt.Run

-- A migration converges and loses no update, however its members begin it, finish it, take it over
-- and call it off. It is assumed only that each message was prepared, by a sound test of stability.
module Upgrade.Migrated.Properties (n : ℕ) (M : Migration n)
  (old-property4 : Crdt.Run.Property4 n (Migration.Old M))
  (new-commutes : Crdt.Properties.DeltasCommute n (Migration.New M))
  {stable e body} (sound : Sound n e stable)
  (authored : Crdt.Run.Authored n (WithTest.crdt n M stable) e body) where

open import Data.List.Membership.Propositional using (find; lose)
open import Data.List.Relation.Unary.All as All using ()
open import Data.List.Relation.Unary.Any using (head)
open import Data.Maybe.Properties using (just-injective)
open import History n
open import History.Properties n using (_∈?_; member⇒upTo⊆)
open import Execution n
open import Execution.Properties n using (past-reachable; upTo-reachable; held-reachable; reachable-tail)
open import Upgrade.Histories n using (sent-reachable; newest-absent; newest-ready)
open import Upgrade.Attempt n using (Attempt)
open import Upgrade.Attempt.Properties n using (same-messages⇒same-attempt)
open import Upgrade.Migrated n M hiding (module WithTest)
open import Upgrade.Migrated.Steps n M stable
open import Upgrade.Migrated.Finish n M {stable} {e} {body} sound authored
import Convergence
import Convergence.Authored
import Crdt
import Upgrade.Restarted
open Crdt using (agree)
open Migration M
open WithTest n M stable using (crdt)
open Crdt.Crdt crdt using (effects; _≃_; eval-cong)
open Crdt.Run n crdt using (run; Consistent)
open Crdt.Properties n crdt using (prepared⇒applies; ≃⇒defined; ≃-sym; ≃-trans)

private
  module O where
    open Crdt.Crdt Old public using (State; _≈_; effects; Prepared; done)
    open Crdt.Properties n Old public using (≈-refl; ≈-sym; ≈-trans)
    open Convergence n Old old-property4 public using (same-messages⇒equivalent; reachable⇒defined; holds-from-prefix)
  module N where
    open Crdt.Crdt New public using (State; _≈_; _≃_; effects)
    open Crdt.Properties n New public using (≈-sym; ≃⇒defined; effects-cong)
  variable
    m z F F′ : Message
    A B H : History

  agreeing : ∀ {t y} → just t N.≃ y → ∃ λ u → t N.≈ u × y ≡ just u
  agreeing (agree p) = _ , p , refl

  finished? : ∀ H → Dec (Finished H)
  finished? = any? (finishes? ∘ body)

  unfinished⇒early : m ∈ sent e → ¬ Finished (upTo m) → All Early (body m)
  unfinished⇒early p unfinished with written p
  ... | after-finish finished _ _ = ⊥-elim (unfinished (there finished))
  ... | before-finish _ _ prepared with prepared-when-unmigrated (stable⇒seen p) prepared
  ...   | inj₁ (early , _) = early
  ...   | inj₂ step = ⊥-elim (unfinished (here (subst (finish ∈_) (sym (Finishing.comes-first step)) (here refl))))

  newest-early : Reachable e (m ∷ H) → ¬ Finished (m ∷ H) → All Early (body m)
  newest-early h unfinished =
    unfinished⇒early (genuine h (here refl)) (unfinished ∘ finished-mono (∷-⊆ (here refl) (there ∘ newest-ready h)))

  old-authored : Crdt.Run.Authored n Old e (olds ∘ body)
  old-authored = Convergence.Authored.prepared⇒authored n Old old-property4 e prepared
    where
    nothing-prepared : ∀ {st s ds} → ds ≡ [] → O.Prepared st s ds
    nothing-prepared refl = O.done
    prepared : m ∈ sent e → ∀ {s} → oldAfter (past m) ≡ just s → O.Prepared (stamp m) s (olds (body m))
    prepared p ran with written p
    ... | after-finish _ late _ = nothing-prepared (late⇒no-olds late)
    ... | before-finish _ old-ran steps with refl ← trans (sym ran) old-ran
      with prepared-when-unmigrated (stable⇒seen p) steps
    ...   | inj₁ (_ , updates) = updates
    ...   | inj₂ (finishing _ _ _ first late _) = nothing-prepared (trans (cong olds first) (late⇒no-olds late))

-- Until a replica applies `Finish`, the old type runs as if alone. So calling off loses nothing.
unfinished⇒runs-old : Reachable e H → ¬ Finished H →
  ∃ λ s → oldAfter H ≡ just s × run body H ≡ just (unmigrated s (heldAfter H))
unfinished⇒runs-old {[]} _ _ = _ , refl , refl
unfinished⇒runs-old {m ∷ H} h unfinished =
  let s , old-ran , ran = unfinished⇒runs-old (reachable-tail h) (unfinished ∘ there)
      s′ , old-ran′ = O.reachable⇒defined {e} old-authored h
  in s′ , old-ran′ , trans (>>=-just⁺ _ ran)
    (trans (early-effects (newest-early h unfinished) (stamp m) s (heldAfter H))
      (cong (mapMaybe _) (trans (sym (>>=-just⁺ (O.effects (olds (body m)) (stamp m)) old-ran)) old-ran′)))

-- No update of the old type is concurrent with a `Finish`, or follows one.
finish-has-every-old-update : F ∈ sent e → Finishes F → z ∈ sent e → olds (body z) ≢ [] → z ∈ past F
finish-has-every-old-update {F} {z} sent-F finishes p updates =
  decidable-stable (z ∈? past F) (updates ∘ After.unseen⇒no-olds sent-F finishes p)

revocable⇒one-finish : Revocable → F ∈ sent e → Finishes F → F′ ∈ sent e → Finishes F′ → F′ ≡ F
revocable⇒one-finish {F} {F′} revocable p finishes q finishes′ with F′ ∈? upTo F
... | yes (here eq) = eq
... | yes (there i) = ⊥-elim (After.is-first p finishes (lose i finishes′))
... | no outside with finish irrevocable ← All.lookup (After.unseen⇒late p finishes q outside) finishes′ =
  ⊥-elim (irrevocable revocable)

private
  module Converts {F} (sent-F : F ∈ sent e) (finishes : Finishes F) where
    open After sent-F finishes public

    everything : past F ⊆ sent e
    everything = genuine (past-reachable e sent-F)

    old-is-final : Reachable e H → past F ⊆ H → ∀ {s} → oldAfter H ≡ just s → last-old O.≈ s
    old-is-final h sub = O.holds-from-prefix {e} old-authored (last-old O.≈_) (λ p q → O.≈-trans q p)
      (past-reachable e sent-F) h sub
      (λ ran → case trans (sym old-ran) ran of λ { refl → O.≈-refl })
      λ {x} {_} {s} with-x inside _ _ applied → case trans (sym applied) (cong (λ ds → O.effects ds (stamp x) s)
        (unseen⇒no-olds (genuine with-x (here refl)) (newest-absent with-x ∘ inside))) of λ { refl p → p }

    held-is-final : Reachable e H → past F ⊆ H → ∃ λ a → heldAfter H ≡ just a × (¬ Revocable → a ≡ finished)
    held-is-final {H} h sub with heldAfter H | pinned-after h sub
    ... | _ | same = _ , refl , λ _ → refl
    ... | _ | overtaken revocable _ = _ , refl , λ irrevocable → ⊥-elim (irrevocable revocable)

  origin-cong : ∀ {st st′} {a a′ : Attempt} → (Revocable → st ≡ st′) → (¬ Revocable → a ≡ a′) →
    originOf st a ≡ originOf st′ a′
  origin-cong stamps attempts with is-revocable
  ... | true = cong _ (stamps tt)
  ... | false = cong _ (attempts λ ())

-- `converted` is the state that the author of F has built.
module Converted {F} (sent-F : F ∈ sent e) (finishes : Finishes F) where
  private
    module This = Converts sent-F finishes

  converted : N.State
  converted = This.converted

  open Upgrade.Restarted n New new-commutes converted public using (runFrom)

  -- It is the user's function of the old type with every update that is ever written for it.
  converts-every-old-update : ∃ λ s → oldAfter (sent e) ≡ just s ×
    just converted N.≃ migrate (originOf (stamp F) This.finished) s
  converts-every-old-update = let s , ran = O.reachable⇒defined {e} old-authored (sent-reachable e) in
    s , ran , migrate-cong _ (This.old-is-final (sent-reachable e) This.everything ran) This.converts

  private
    newAfter : History → Maybe N.State
    newAfter = runFrom (news ∘ body)

    -- Any `Finish` builds that state, at any replica that can apply it.
    builds-alike : (p : m ∈ sent e) → Finishes m → Reachable e H → past m ⊆ H → ∀ {s} → oldAfter H ≡ just s →
      ∃ λ a → heldAfter H ≡ just a × just converted N.≃ migrate (originOf (stamp m) a) s
    builds-alike {m} p too h sub {s} ran =
      let a , holds , is-own = Converts.held-is-final p too h sub
          _ , all-ran = O.reachable⇒defined {e} old-authored (sent-reachable e)
          _ , holds₁ , is-this = This.held-is-final (sent-reachable e) This.everything
          _ , holds₂ , is-that = Converts.held-is-final p too (sent-reachable e) (Converts.everything p too)
          same-old = O.≈-trans (This.old-is-final (sent-reachable e) This.everything all-ran) (O.≈-trans
            (O.≈-sym (Converts.old-is-final p too (sent-reachable e) (Converts.everything p too) all-ran))
            (Converts.old-is-final p too h sub ran))
          same-origin = origin-cong {stamp F} {stamp m} {This.finished} {a}
            (λ revocable → cong stamp (revocable⇒one-finish revocable p too sent-F finishes))
            λ irrevocable → trans (sym (is-this irrevocable)) (trans (just-injective (trans (sym holds₁) holds₂))
              (trans (is-that irrevocable) (sym (is-own irrevocable))))
      in a , holds , subst (λ origin → just converted N.≃ migrate origin s) same-origin
        (migrate-cong _ same-old This.converts)

    unfinished⇒converted : Reachable e H → ¬ Finished H → newAfter H ≡ just converted
    unfinished⇒converted {[]} _ _ = refl
    unfinished⇒converted {m ∷ H} h unfinished =
      trans (>>=-just⁺ _ (unfinished⇒converted (reachable-tail h) (unfinished ∘ there)))
        (cong (λ ds → N.effects ds (stamp m) converted) (early⇒no-news (newest-early h unfinished)))

    -- The message is applied to a state of the new type that is equivalent to t.
    AppliedTo : N.State → Message → History → Set
    AppliedTo t m H =
      ∃ λ u → t N.≈ u × run body (m ∷ H) ≡ mapMaybe migrated (N.effects (news (body m)) (stamp m) u)

    first-finish : Reachable e (m ∷ H) → ¬ Finished H → Finishes m → AppliedTo converted m H
    first-finish {m} {H} h unfinished too =
      let p = genuine h (here refl)
          s , old-ran , ran = unfinished⇒runs-old (reachable-tail h) unfinished
          a , holds , alike = builds-alike p too (reachable-tail h) (newest-ready h) old-ran
          u , same , built = agreeing alike
          step = Finisher.step (finisher p too)
      in u , same , trans (>>=-just⁺ _ ran)
        (finish-effects holds built (Finishing.comes-first step) (Finishing.rest-late step))

    follows : Reachable e H → Finished H → ∀ {t} → newAfter H ≡ just t →
      ∃ λ u → t N.≈ u × run body H ≡ just (migrated u)
    follows-step : Reachable e (m ∷ H) → Finished (m ∷ H) → ∀ {t} → newAfter H ≡ just t → AppliedTo t m H

    follows {m ∷ H} h finished eq =
      let _ , ran , applied = >>=-just⁻ (newAfter H) eq
          _ , same , result = follows-step {m} {H} h finished ran
          u , same′ , applied′ = agreeing (N.effects-cong (news (body m)) (stamp m) same applied)
      in u , same′ , trans result (cong (mapMaybe migrated) applied′)

    follows-step {m} {H} h finished ran = case finished? H of λ
      { (yes already) →
          let u , same , result = follows {H} (reachable-tail h) already ran
              _ , i , too = find already
              late = After.unseen⇒late (genuine h (there i)) too (genuine h (here refl))
                (newest-absent h ∘ member⇒upTo⊆ (causal (reachable-tail h)) i)
          in u , same , trans (>>=-just⁺ _ result) (late-effects late (stamp m) u)
      ; (no unfinished) → subst (λ t → AppliedTo t m H)
          (just-injective (trans (sym (unfinished⇒converted (reachable-tail h) unfinished)) ran))
          (first-finish h unfinished (head unfinished finished)) }

    author-applies : m ∈ sent e → ∀ {t} → newAfter (past m) ≡ just t →
      ∃ λ t′ → N.effects (news (body m)) (stamp m) t ≡ just t′
    author-applies {m} p {t} ran = case finished? (upTo m) of λ
      { (no unfinished) → t , cong (λ ds → N.effects ds (stamp m) t) (early⇒no-news (unfinished⇒early p unfinished))
      ; (yes finished) →
          let u , same , result = follows-step (upTo-reachable e p) finished ran
              _ , author-ran , prepared = authored p
              _ , applied , _ = mapMaybe-just⁻ (N.effects (news (body m)) (stamp m) u)
                (trans (sym result) (trans (>>=-just⁺ _ author-ran) (proj₂ (prepared⇒applies prepared))))
              t′ , _ , eq = agreeing (N.effects-cong (news (body m)) (stamp m) (N.≈-sym same) applied)
          in t′ , eq }

  new-converges : Reachable e A → Reachable e B → SameSet A B → runFrom (news ∘ body) A N.≃ runFrom (news ∘ body) B
  new-converges = Upgrade.Restarted.converges-from n New new-commutes converted e (news ∘ body) author-applies

  -- After any `Finish`, the new type runs as if alone, from the converted state.
  finished⇒runs-new : Reachable e H → Finished H → mapMaybe migrated (runFrom (news ∘ body) H) ≃ run body H
  finished⇒runs-new h finished =
    let _ , _ , ran , _ = N.≃⇒defined (new-converges h h ((λ i → i) , (λ i → i)))
        _ , same , result = follows h finished ran
    in subst₂ _≃_ (sym (cong (mapMaybe migrated) ran)) (sym result) (agree (migrated same))

same-messages⇒equivalent : Reachable e A → Reachable e B → SameSet A B → run body A ≃ run body B
same-messages⇒equivalent {A} {B} a b same = case finished? A of λ
  { (no unfinished) →
      let _ , old-a , ran-a = unfinished⇒runs-old a unfinished
          _ , old-b , ran-b = unfinished⇒runs-old b (unfinished ∘ finished-mono (proj₂ same))
      in subst₂ _≃_ (sym ran-a) (sym ran-b) (both-old (same-messages⇒same-attempt (moves ∘ body) a b same)
        (subst₂ (Crdt.Agree n O._≈_) old-a old-b (O.same-messages⇒equivalent {e} old-authored a b same)))
  ; (yes finished) → let _ , i , finishes = find finished ; p = genuine a i in
      ≃-trans (≃-sym (Converted.finished⇒runs-new p finishes a finished))
        (≃-trans (both-new (Converted.new-converges p finishes a b same))
          (Converted.finished⇒runs-new p finishes b (finished-mono (proj₁ same) finished))) }
  where
  both-old : ∀ {s t x y} → x ≡ y → Crdt.Agree n O._≈_ (just s) (just t) → just (unmigrated s x) ≃ just (unmigrated t y)
  both-old refl (agree p) = agree (unmigrated p)
  both-new : ∀ {x y} → x N.≃ y → mapMaybe migrated x ≃ mapMaybe migrated y
  both-new (agree p) = agree (migrated p)

migration-converges : Consistent e body
migration-converges = record
  { never-fails = λ r → let s , _ , ran , _ = ≃⇒defined (equivalent r r ((λ i → i) , (λ i → i))) in s , ran
  ; converges = equivalent
  ; reads-agree = λ r r′ same q → reads q (equivalent r r′ same)
  }
  where
  equivalent : ∀ r r′ → SameSet (held e r) (held e r′) → run body (held e r) ≃ run body (held e r′)
  equivalent r r′ = same-messages⇒equivalent (held-reachable e r) (held-reachable e r′)
  reads : ∀ q {x y} → x ≃ y → mapMaybe (eval q) x ≡ mapMaybe (eval q) y
  reads q (agree p) = cong just (eval-cong q p)
